import fc from 'fast-check';
import { Cacheable, CacheEvict, CachePut } from 'hotspring';
import { deferred } from '../support';
import { callsIn, editsIn, untouchedParts, viewOf } from './late-model';
import {
  applyEdit,
  argumentsIn,
  changedFields,
  createWorld,
  editsOf,
  fieldsOf,
  PARTS,
  partsOf,
  stateOf,
  targetOf,
  withValues,
} from './objects';
import { nameIn } from './runs';

const strict = (cache) => ({ ...cache, cacheNames: `strict-${cache.cacheNames}` });

/** The operations whose method starts late on Redis. A method's first argument is a number that no other call has. */
export const LATE = {
  'a reader with a default key': (cache) => Cacheable(cache),
  'a reader with a key': (cache) => Cacheable({ ...cache, key: '#p0' }),
  'an eviction before the method': (cache) => CacheEvict({ ...cache, key: '#p0', beforeInvocation: true }),
  'a strict put': (cache) => CachePut({ ...strict(cache), key: '#p0' }),
  'a strict eviction': (cache) => CacheEvict({ ...strict(cache), key: '#p0' }),
};

// A late program has `steps`, which its caller takes with no await. Once every method has begun, the caller makes the
// edits in `meanwhile`, and then opens the methods' gates in `gateOrder`. A method with no `after` awaits nothing.

const list = (item, maxLength) => fc.array(item, { maxLength, size: 'max' });
const editsOfMethod = ({ before, after = [] }) => [...before, ...after];
const touches = (edits, edit) => edits.some((other) => targetOf(other) === targetOf(edit));

function callOf(edit) {
  const parts = { before: list(edit, 3), after: list(edit, 3), throws: fc.boolean(), third: fc.constantFrom(...PARTS) };
  return fc.record(parts, { requiredKeys: ['before', 'throws', 'third'] });
}

/** A program keeps to a few parts, so that its caller and its methods often meet. */
function programsOf(rewire, stepsOf) {
  const few = fc.uniqueArray(fc.constantFrom('lines', 'lines', ...PARTS), { minLength: 1, maxLength: 3 });
  return few
    .chain((parts) => {
      const edit = editsOf(parts, { rewire });
      const ranks = fc.shuffledSubarray([0, 1, 2, 3], { minLength: 4 });
      return fc.record({ operation: nameIn(LATE), steps: stepsOf(edit), meanwhile: list(edit, 2), gateOrder: ranks });
    })
    .map(withValues)
    .map((program) => {
      const calls = callsIn(program);
      // Which of two edits of a running method and its caller wins depends on whether the method has a copy.
      const taken = [...calls.flatMap(editsOfMethod), ...editsIn(program.steps)];
      const meanwhile = program.meanwhile.filter((edit) => !touches(taken, edit));
      return { ...program, meanwhile, gateOrder: program.gateOrder.filter((at) => at < calls.length) };
    });
}

const editSteps = (edit, most) => list(fc.record({ edit }), most);

/** One call, in which any edit may meet any other. */
export const singleCalls = programsOf(true, (edit) =>
  fc.tuple(callOf(edit), editSteps(edit, 4)).map(([call, steps]) => {
    // The rules leave open whether a method's edits before and after an await are judged together.
    const isSplit = (late) => touches(call.before, late) && touches(editsIn(steps), late);
    return [{ call: { ...call, after: call.after?.filter((late) => !isSplit(late)) } }, ...steps];
  }),
);

/** Several calls, with only those edits for which the rules give the same objects as no decorator does. */
export const overlappingCalls = programsOf(false, (edit) =>
  fc.array(fc.tuple(callOf(edit), editSteps(edit, 2)), { minLength: 2, maxLength: 4 }).map((turns) => {
    const early = turns.flatMap(([call]) => call.before);
    const isConstant = ({ action, part }) => action === 'set' && part !== 'lines';
    const mayStay = ({ edit }) => isConstant(edit) || !touches(early, edit);
    const byCaller = editsIn(turns.flatMap(([, steps]) => steps.filter(mayStay)));
    // To a method that has a copy, what another method assigns meanwhile is like an edit of the caller's.
    const byOthers = (own) => [...byCaller, ...turns.flatMap(([call]) => (call === own ? [] : editsOfMethod(call)))];
    return turns.flatMap(([call, steps]) => [
      { call: { ...call, after: call.after?.filter((late) => isConstant(late) && !touches(byOthers(call), late)) } },
      ...steps.filter(mayStay),
    ]);
  }),
);

/** Watches the caller's objects from the end of its steps. `faults` lists what no part of the program did to them. */
function watch(world, program, { assigned, final }, atLastCall) {
  const faults = new Set();
  let left = stateOf(world);
  const callersOwn = changedFields(atLastCall, left);
  const laterEdits = [...callsIn(program).flatMap(editsOfMethod), ...program.meanwhile];
  const keysOf = (part) => fieldsOf(world.parts[part]).map(([key]) => key);
  const isDeleted = (part, key) => laterEdits.some((it) => it.action === 'delete' && targetOf(it) === `${part}.${key}`);
  const lasting = Object.fromEntries(PARTS.map((part) => [part, keysOf(part).filter((key) => !isDeleted(part, key))]));

  // An iterator that has passed every key meets one again only if that is removed and added.
  const iterators = ['stock', 'labels'].map((part) => {
    const iterator = world.parts[part].keys();
    for (let count = world.parts[part].size; count > 0; count--) iterator.next();
    return [part, iterator];
  });

  return {
    callerEdits(edit) {
      const before = stateOf(world);
      applyEdit(world.parts, edit);
      const after = stateOf(world);
      left = { ...left, ...Object.fromEntries(changedFields(before, after).map((field) => [field, after[field]])) };
    },
    look(when) {
      const now = stateOf(world);
      for (const field of changedFields(left, now)) {
        const byMethod = !callersOwn.includes(field) && assigned.get(field)?.includes(now[field]);
        if (!byMethod && now[field] !== final[field]) faults.add(`${field} was ${now[field]} ${when}`);
      }
      for (const part of PARTS.filter((part) => part !== 'lines')) {
        const order = keysOf(part).filter((key) => lasting[part].includes(key));
        if (order.join() !== lasting[part].join()) faults.add(`${part} had the keys ${order} ${when}`);
      }
    },
    faults() {
      for (const [part, iterator] of iterators)
        for (const key of iterator) if (lasting[part].includes(key)) faults.add(`${part} was refilled with ${key}`);
      return [...faults];
    },
  };
}

/** Runs a program whose method has this decorator, and reports what it saw. */
export async function runLate(program, decorator, expected) {
  const world = createWorld();
  const calls = [];
  const startOrder = [];
  const views = [];
  const needlessCopies = [];

  async function body(number, args) {
    const { before, after, throws, step, started, gate } = calls[number];
    const parts = partsOf(args[0], args[1]);
    const edit = (edit) => {
      applyEdit(parts, edit);
      watcher.look(`after an edit by call ${number}`);
    };
    startOrder.push(number);
    started.resolve();
    views[number] = viewOf(program, args);
    needlessCopies.push(...untouchedParts(program, step).filter((part) => parts[part] !== world.parts[part]));
    watcher.look(`at the start of call ${number}`);
    before.forEach(edit);
    if (after) await gate.promise;
    after?.forEach(edit);
    if (throws) throw new Error(`call ${number} failed`);
    return `call ${number} returned`;
  }

  class Orders {
    @decorator
    async run(number, order, basket, third) {
      return body(number, [order, basket, third]);
    }
  }
  const orders = new Orders();

  let atLastCall;
  for (const [step, { call, edit }] of program.steps.entries()) {
    if (edit) applyEdit(world.parts, edit);
    else {
      const open = { ...call, step, started: deferred(), gate: deferred() };
      const number = calls.push(open) - 1;
      open.outcome = orders.run(number, ...argumentsIn(world, call.third)).catch((error) => error.message);
      atLastCall = stateOf(world);
    }
  }
  if (startOrder.length > 0) throw new Error('A method started in its call, so this program tests no late start.');
  const watcher = watch(world, program, expected, atLastCall);

  await Promise.all(calls.map(({ started, outcome }) => Promise.race([started.promise, outcome])));
  watcher.look('once every method had begun');
  program.meanwhile.forEach(watcher.callerEdits);
  const outcomes = [];
  for (const number of program.gateOrder) {
    calls[number].gate.resolve();
    outcomes[number] = await calls[number].outcome;
    watcher.look(`at the end of call ${number}`);
  }
  return { startOrder, outcomes, views, needlessCopies, faults: watcher.faults(), final: stateOf(world) };
}
