import { setImmediate as nextTurn } from 'node:timers/promises';
import fc from 'fast-check';
import { deferred } from '../support';
import { IDS, Model } from './model';
import { defineOperations, ENDINGS, READS, WRITES } from './services';

const weighted = (...pairs) => fc.oneof(...pairs.map(([weight, arbitrary]) => ({ weight, arbitrary })));
const step = (type, fields) => fc.record({ type: fc.constant(type), ...fields }, { noNullPrototype: true });

// Most calls are for one row, so that they meet.
const id = weighted([3, fc.constant(0)], [1, fc.constantFrom(...IDS)]);
const writeKind = weighted([1, fc.constant('put')], [2, fc.constantFrom(...WRITES)]);
const call = {
  process: fc.nat(1),
  /** Where its method stops until a later step resumes it: before it uses the database, or after. */
  pause: fc.constantFrom('never', 'never', 'before', 'after', 'after'),
  /** Which of the commands that its process sends next is late, until a later step resumes it. */
  lateCommand: weighted([3, fc.constant(undefined)], [1, fc.nat(7)]),
};
const read = step('read', {
  ...call,
  how: fc.constantFrom('read', 'read', 'read', 'read', 'read', 'refresh'),
  kind: fc.constantFrom(...READS),
  ids: fc.uniqueArray(id, { minLength: 1, maxLength: 3 }),
}).map((it) => (it.kind === 'batch' ? it : { ...it, ids: it.ids.slice(0, 1) }));

export const scenarios = fc.record({
  tagged: fc.boolean(),
  revalidates: fc.boolean(),
  steps: fc.array(
    weighted(
      [9, read],
      [4, step('write', { ...call, id, kinds: fc.tuple(writeKind) })],
      [
        1,
        step('write', {
          ...call,
          id,
          kinds: fc.array(writeKind, { minLength: 1, maxLength: 3 }),
          ending: fc.constantFrom(...ENDINGS),
        }),
      ],
      [6, step('resume', { which: fc.nat(5) })],
      [1, step('lose', { which: fc.nat(99) })],
    ),
    { minLength: 1, maxLength: 30, size: 'max' },
  ),
});

/** The settings of the caches that `play` uses. */
export const CACHES = { 'revalidating*': { ttl: '1h', staleWhileRevalidate: '1h' } };

let plays = 0;

/**
 * Plays a scenario in a cache of its own, and gives the model that has judged it. Each of `processes` is a
 * `{ manager, wire }`, and `lose(which)` takes a key from under them. With `lagging`, a write need not be known in
 * another process before its invalidation has arrived there.
 */
export async function play({ tagged, revalidates, steps }, { processes, lose, lagging }) {
  const cache = `${revalidates ? 'revalidating' : 'cache'}${++plays}`;
  const operations = processes.map(({ manager }) => defineOperations(manager, cache, { tagged }));
  const model = new Model(processes.length);
  const paused = [];
  const running = new Set();
  let pausing = true;

  function database(pause, log) {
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
    const rows = await operations[at][step.how](step.kind, database(step.pause, loaded), step.ids);
    judge(rows, new Set(loaded.map((row) => row.id)));
  }

  async function write(at, step) {
    const { kinds, ending, id } = step;
    const written = [];
    const db = database(step.pause, written);
    const end = model.beginWrite(step);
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
    let left = step.lateCommand;
    if (left !== undefined) {
      void processes[at].wire?.holdFrom(() => left-- === 0).then((go) => (pausing ? paused.push(go) : go()));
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

  for (const step of steps) {
    if (step.type === 'resume') paused.splice(step.which % paused.length, 1)[0]?.();
    else if (step.type !== 'lose') begin(step);
    else if (await lose?.(cache, step.which)) model.disturb(IDS);
    await settle();
  }

  pausing = false;
  for (const { wire } of processes) wire?.disarm();
  for (const resume of paused) resume();
  await Promise.all(running);
  await settle();
  // Whatever was left behind must be fresh, and the cache must work again.
  for (const at of processes.keys()) {
    for (const kind of READS) await read(at, { how: 'read', kind, ids: kind === 'batch' ? IDS : [0] });
  }
  return model;
}
