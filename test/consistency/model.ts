import { groupOf } from './services';

export const IDS = [0, 1, 2];

/** Readers that share one entry have one name for it. `fleeting` has none, as nothing is promised of its hits. */
const ENTRY = { defaultKey: 'default', otherDefaultKey: 'other', explicitKey: 'explicit', batch: 'explicit' };

/**
 * What the promises demand, and nothing of how they are kept.
 * - A read gives no version below that of a write which had resolved when the read began.
 * - A read fails only by its own abort, a method's error or `hardTimeout`, and the cache works again afterwards.
 * - An entry that a call stored, with no other call on its row under way, is a hit until something is done to its row.
 *   A process's next put after a key was lost, or after an older release wrote, may evict instead.
 */
export class Model {
  readonly violations = [];
  hitsDemanded = 0;
  private readonly versions = IDS.map(() => 0);
  /** For each process, the newest version of each row that it must know of. */
  private readonly floors;
  private readonly stored = IDS.map(() => new Set());
  private readonly calls = new Set();
  /** This counts the events that Redis cannot date, and `caughtUp` has the count at each process's last put. */
  private undated = 0;
  private readonly caughtUp = new Map();

  /** The ways in which loads have gone wrong. */
  readonly endings = new Set();
  private readonly demandsHits;

  /** Where loads are timed, a slow machine may cost a hit. */
  constructor(processes, { demandsHits = true } = {}) {
    this.demandsHits = demandsHits;
    this.floors = Array.from({ length: processes }, () => IDS.map(() => 0));
  }

  row(id) {
    return { id, version: this.versions[id] };
  }

  commit(id) {
    return { id, version: ++this.versions[id] };
  }

  acknowledge(process, { id, version }) {
    this.floors[process][id] = Math.max(this.floors[process][id], version);
  }

  /** Gives the function that judges the rows, given which ids the method was run for. A call that failed has none. */
  beginRead(process, { how, kind, ids }) {
    const floors = [...this.floors[process]];
    if (how === 'refresh') this.disturb(ids);
    const call = this.begin(ids, how === 'refresh');
    const expected = ids.filter((id) => this.stored[id].has(ENTRY[kind]));
    return (rows, loaded) => {
      this.calls.delete(call);
      if (!rows) return;
      if (String(rows.map((row) => row.id)) !== String(ids)) this.fail(`${kind}(${ids}) gave other rows`);
      for (const { id, version } of rows) {
        if (version < floors[id]) this.fail(`${kind}(${id}) gave version ${version} after ${floors[id]} was written`);
        if (how === 'refresh' && !loaded.has(id)) this.fail(`the refresh of ${kind}(${id}) did not run the method`);
        if (call.disturbed.has(id) || !ENTRY[kind] || !this.demandsHits) continue;
        if (expected.includes(id)) this.hitsDemanded++;
        if (expected.includes(id) && loaded.has(id)) this.fail(`${kind}(${id}) missed, though nothing intervened`);
        if (loaded.has(id) && !call.overlapped.has(id)) this.stored[id].add(ENTRY[kind]);
      }
    };
  }

  /** Gives the function that judges what a key of this row is found to hold. */
  beginLook(id) {
    const floor = Math.max(...this.floors.map((floors) => floors[id]));
    return (key, row) => {
      if (row?.version < floor) this.fail(`${key} holds version ${row.version} after ${floor} was written`);
    };
  }

  /** Gives the function to call when it has resolved. */
  beginWrite(process, { kinds, ending = 'commit', id }, isOlderRelease = false) {
    if (isOlderRelease) this.undated++;
    const { undated } = this;
    const mustStore = isOlderRelease || (this.caughtUp.get(process) ?? 0) === undated;
    const reached = IDS.filter((other) => kinds.some((kind) => reaches(kind, id, other)));
    this.disturb(reached);
    const call = this.begin(reached, true);
    return () => {
      this.calls.delete(call);
      const onlyPuts = kinds.at(-1) === 'put' && kinds.every((kind) => kind === 'put');
      if (isOlderRelease) this.undated++;
      if (onlyPuts) this.caughtUp.set(process, undated);
      if (mustStore && onlyPuts && ending === 'commit' && !call.overlapped.has(id) && !call.disturbed.has(id)) {
        this.stored[id].add(ENTRY.defaultKey).add(ENTRY.explicitKey);
      }
    };
  }

  /** From now on these rows may miss, as may the reads of them that are under way. */
  disturb(ids) {
    for (const id of ids) {
      this.stored[id].clear();
      for (const call of this.calls) call.disturbed.add(id);
    }
  }

  loseKeys() {
    this.undated++;
    this.disturb(IDS);
  }

  endBadly(how, ids) {
    this.endings.add(how);
    this.disturb(ids);
  }

  fail(violation) {
    this.violations.push(violation);
  }

  private begin(ids, writes) {
    const call = { ids, writes, overlapped: new Set(), disturbed: new Set() };
    for (const other of this.calls) {
      for (const id of ids.filter((each) => other.ids.includes(each))) {
        call.overlapped.add(id);
        other.overlapped.add(id);
        if (other.writes) call.disturbed.add(id);
      }
    }
    this.calls.add(call);
    return call;
  }
}

function reaches(kind, id, other) {
  if (kind === 'evictGroupTag') return groupOf(id) === groupOf(other);
  // An eviction by prefix spares other rows' entries, but turns every put under way into an eviction.
  return id === other || kind === 'clear' || kind === 'evictByPrefix';
}
