import { setImmediate as turn } from 'node:timers/promises';
import fc from 'fast-check';
import { Cacheable, CacheEvict, CachePut } from 'hotspring';
import { deferred } from '../support';
import { decorate } from './decorate';
import { applyEdit, argumentsIn, createWorld, editsOf, PARTS, partsOf, show, withValues } from './objects';
import { nameIn } from './runs';

/** The writers whose method starts in the call. Each gives its decorators for the options that name a cache. */
export const WRITERS = {
  'put by argument': (cache) => [CachePut({ ...cache, key: '#order.id' })],
  'put by result': (cache) => [CachePut({ ...cache, key: '#result.id' })],
  'put by default': (cache) => [CachePut(cache)],
  'put with tags': (cache) => [CachePut({ ...cache, key: '#order.id', tags: ['orders'] })],
  'put and read': (cache) => [CachePut({ ...cache, key: '#result.id' }), Cacheable({ ...cache, key: '#order.id' })],
  'put and eviction': (cache) => [CachePut({ ...cache, key: '#order.id' }), CacheEvict({ ...cache, tags: ['lists'] })],
  'eviction of a key': (cache) => [CacheEvict({ ...cache, key: '#order.id' })],
  'eviction by default': (cache) => [CacheEvict(cache)],
  'eviction of all entries': (cache) => [CacheEvict({ ...cache, allEntries: true })],
  'eviction of tags': (cache) => [CacheEvict({ ...cache, tags: "'order:' + #order.id" })],
};

const edit = fc.oneof(
  { weight: 5, arbitrary: editsOf([...PARTS, 'this'], { rewire: true }) },
  { weight: 1, arbitrary: fc.constant({ part: 'order', action: 'increment', key: 'id' }) },
);

const call = fc.record({
  writer: nameIn(WRITERS),
  isAsync: fc.boolean(),
  third: fc.constantFrom(...PARTS),
  // The method waits at a gate between each two of these.
  stages: fc.array(fc.array(edit, { maxLength: 3 }), { minLength: 1, maxLength: 3 }),
  ending: fc.constantFrom('returns a row', 'returns its argument', 'throws'),
});

const step = fc.oneof(
  { weight: 4, arbitrary: fc.record({ call }) },
  { weight: 4, arbitrary: fc.record({ edit }) },
  { weight: 2, arbitrary: fc.record({ open: fc.nat(3) }) },
  { weight: 2, arbitrary: fc.record({ wait: fc.constantFrom('a microtask', 'a turn', 'every call') }) },
);

export const promptPrograms = fc
  .tuple(fc.record({ call }), fc.array(step, { maxLength: 14, size: 'max' }))
  .map(([first, rest]) => withValues([first, ...rest]));

/** A method of a new class, which has these decorators and runs `body`. */
function methodWith(decorators, isAsync, body) {
  class Orders {
    async save(order, basket, third) {
      return body(this, order, basket, third);
    }
    submit(order, basket, third) {
      return body(this, order, basket, third);
    }
  }
  const name = isAsync ? 'save' : 'submit';
  decorate(Orders, name, decorators);
  return Orders.prototype[name];
}

class Shop {
  a = 10;
}

/** Runs a program, with decorators if it is given a cache, and returns all that it saw and did in order. */
export async function runPrompt(program, cache = undefined, reach = (..._cases) => {}) {
  const world = createWorld();
  const shop = new Shop();
  const names = new Map([...world.names, [shop, 'this']]);
  const log = [];
  const note = (what, ...values) => log.push(`${what}: ${show(values, { names })}`);
  const gates = [];
  const calls = [];
  let isDraining = false;

  function start({ writer, isAsync, third, stages, ending }, label) {
    async function body(self, order, basket, last) {
      for (const [stage, edits] of stages.entries()) {
        if (stage > 0) await gate();
        note(`${label} is at stage ${stage}`, self, order, basket, last);
        for (const edit of edits) applyEdit({ ...partsOf(order, basket), this: self }, edit);
      }
      if (ending === 'returns its argument') return order;
      const outcome = ending === 'throws' ? new Error('The method failed.') : { id: order.id, a: self.a };
      names.set(outcome, `the outcome of ${label}`);
      if (ending === 'throws') throw outcome;
      return outcome;
    }
    reach(writer, ending, calls.length > 0 ? 'calls that overlap' : 'a call by itself');
    const method = methodWith(cache ? WRITERS[writer](cache) : [], isAsync, body);
    const settled = method.apply(shop, argumentsIn(world, third)).then(
      (result) => [`${label} returned`, result],
      (error) => [`${label} threw`, names.has(error) ? error : error.message],
    );
    calls.push(settled);
  }

  function gate() {
    if (isDraining) return undefined;
    gates.push(deferred());
    return gates.at(-1).promise;
  }

  // A decorated call resolves later than its method, so outcomes are noted only once all of them are there.
  async function waitForEveryCall() {
    isDraining = true;
    for (const { resolve } of gates.splice(0)) resolve();
    for (const [what, outcome] of await Promise.all(calls.splice(0))) note(what, outcome);
    isDraining = false;
  }

  for (const [at, { call, edit, open, wait }] of program.entries()) {
    if (call) start(call, `call ${at}`);
    else if (edit) {
      if (gates.length > 0) reach(`an edit of ${edit.part} during a method`);
      applyEdit({ ...world.parts, this: shop }, edit);
    } else if (wait === 'every call') await waitForEveryCall();
    else if (wait) await (wait === 'a turn' ? turn() : undefined);
    else if (gates.length > 0) {
      if (open % gates.length > 0) reach('gates opened out of order');
      gates.splice(open % gates.length, 1)[0].resolve();
    }
    note(`the caller is past step ${at}`, shop, world.parts);
  }
  await waitForEveryCall();
  note('the end', shop, world.parts);
  return log;
}

export const PROMPT_CASES = [
  ...Object.keys(WRITERS),
  ...[...PARTS, 'this'].map((part) => `an edit of ${part} during a method`),
  'returns its argument',
  'throws',
  'calls that overlap',
  'gates opened out of order',
];
