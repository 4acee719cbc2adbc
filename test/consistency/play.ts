import { setImmediate as nextTurn } from 'node:timers/promises';
import { deferred, eventually } from '../support';
import { IDS, Model } from './model';
import { defineOperations, keysOf, READS } from './services';

/** The settings of the caches that `play` uses. */
const REVALIDATING = { ttl: '1h', staleWhileRevalidate: '1h' };
const HURRIED = { ttl: '1h', staleIfError: '1h', softTimeout: '3ms', hardTimeout: '40ms' };
export const CACHES = {
  'revalidating*': REVALIDATING,
  'hurried*': HURRIED,
  'both*': { ...REVALIDATING, ...HURRIED },
};

/** What a method that is meant to fail throws. */
export const FAILURE = new Error('The database is down.');
export const isPlanned = (error) => error === FAILURE || error.name === 'CacheTimeoutError';

let plays = 0;

/**
 * Plays a scenario in a cache of its own, and gives the model that has judged it. Each of `processes` is a
 * `{ manager, wire }`, with a `library` if it is of an older release.
 * `observer` is a manager that is never late, and `lose(kind)` takes keys from under them all.
 * With `lagging`, a write need not be known in another process before its invalidation has arrived there.
 */
export async function play({ tagged, revalidates, hurried, steps }, { processes, observer, lose, lagging }) {
  const cache = `${
    [
      ['cache', 'revalidating'],
      ['hurried', 'both'],
    ][+!!hurried][+!!revalidates]
  }${++plays}`;
  const operations = processes.map(({ manager, library }) => defineOperations(manager, cache, { tagged, library }));
  const mayLackNotes = lose && (processes.some(({ library }) => library) || steps.some(({ type }) => type === 'lose'));
  if (mayLackNotes) await Promise.all(operations.map((each) => each.makeFirstPut()));
  const model = new Model(processes.length, { demandsHits: !hurried });
  const paused = [];
  const running = new Set();
  let pausing = true;

  function database(pause, log, afterwards = () => {}) {
    const stopIf = (place) => {
      if (!pausing || pause !== place) return undefined;
      const gate = deferred();
      paused.push(gate.resolve);
      return gate.promise;
    };
    const access = async (use) => {
      await stopIf('before');
      const result = use();
      await stopIf('after');
      await afterwards();
      return result;
    };
    const logged = (row) => (log.push(row), row);
    return {
      read: (ids) => access(() => ids.map((each) => logged(model.row(each)))),
      write: (each) => access(() => logged(model.commit(each))),
    };
  }

  async function read(at, step) {
    const loaded = [];
    const judge = model.beginRead(at, step);
    const controller = step.fate === 'is aborted' ? new AbortController() : undefined;
    if (controller) paused.push(() => (model.disturb(step.ids), controller.abort()));
    const goWrong = () => {
      if (step.fate !== 'fails' && !(step.fate === 'hangs' && hurried)) return undefined;
      model.endBadly(step.fate, step.ids);
      return step.fate === 'fails' ? Promise.reject(FAILURE) : new Promise(() => {});
    };
    const db = database(step.pause, loaded, goWrong);
    try {
      const rows = await operations[at][step.how](step.kind, db, step.ids, controller?.signal);
      judge(rows, new Set(loaded.map((row) => row.id)));
    } catch (error) {
      const aborted = controller?.signal.aborted && error === controller.signal.reason;
      const timedOut = hurried && error.name === 'CacheTimeoutError';
      if (aborted || timedOut) model.endBadly(aborted ? 'is aborted' : 'times out', step.ids);
      else if (error !== FAILURE || !model.endings.has('fails')) throw error;
      judge(undefined, undefined);
      return false;
    }
    return true;
  }

  async function write(at, step) {
    const { kinds, ending, id } = step;
    const written = [];
    const db = database(step.pause, written);
    const end = model.beginWrite(at, step, processes[at].library !== undefined);
    await (ending ? operations[at].transaction(kinds, ending, db, id) : operations[at].write(kinds[0], db, id));
    for (const row of written) model.acknowledge(at, row);
    for (const [other, { wire }] of processes.entries()) {
      if (lagging) await wire.heard();
      for (const row of written) model.acknowledge(other, row);
    }
    end();
  }

  function begin(step) {
    const at = step.process % processes.length;
    if (step.late) {
      let left = step.late.skip;
      const caught = processes[at].wire?.holdFrom(() => left-- === 0, step.late.what);
      void caught?.then((deliver) => (pausing ? paused.push(deliver) : deliver()));
    }
    const call = (step.type === 'read' ? read : write)(at, step)
      .catch((error) => model.fail(String(error)))
      .finally(() => running.delete(call));
    running.add(call);
  }

  async function settle() {
    await Promise.all(processes.map(({ wire }) => wire?.idle() ?? nextTurn()));
    if (lagging) await Promise.all(processes.map(({ wire }) => wire.heard()));
  }

  /** Looks at what a process that is new would read now, before a later write can hide it. */
  async function observe(id) {
    const judge = model.beginLook(id);
    await Promise.all(keysOf(id).map(async (key) => judge(key, (await observer.getCache(cache).get(key))?.value)));
  }

  for (const step of steps) {
    if (step.type === 'resume') paused.splice(step.which % paused.length, 1)[0]?.();
    else if (step.type !== 'lose') begin(step);
    else if (await lose?.(step.kind)) model.loseKeys();
    await settle();
    if (observer) await Promise.all(IDS.map(observe));
  }

  pausing = false;
  for (const { wire } of processes) wire?.disarm();
  for (const resume of paused) resume();
  await Promise.all(running);
  await settle();
  // Whatever was left behind must be fresh, and the cache must work again.
  for (const at of processes.keys()) {
    for (const kind of READS) {
      const step = { how: 'read', kind, ids: kind === 'batch' ? IDS : [0] };
      // A load that hangs may have its lease for a moment yet.
      await eventually(async () => expect(await read(at, step)).toBe(true));
    }
  }
  return model;
}
