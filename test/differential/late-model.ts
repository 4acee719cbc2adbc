import { applyEdit, argumentsIn, changedFields, createWorld, fieldsOf, PARTS, partsOf, show, stateOf } from './objects';

// This file says what a program whose methods start late must come to. An expectation has:
// - `views`, the arguments that each method sees at its start;
// - `final`, every field at the end;
// - `assigned`, the values that methods give each field on the way;
// - `conflict`, which is 'yes', 'no', or 'either' where both sides made the very same change.

const isElement = (field) => field.startsWith('lines.');
const elementsIn = (state) => Array.from({ length: state['lines.length'] }, (_, at) => state[`lines.${at}`]);

export const callsIn = ({ steps }) => steps.flatMap(({ call }) => call ?? []);
export const editsIn = (steps) => steps.flatMap(({ edit }) => edit ?? []);

/** With several calls, fields may be added in another order than without the decorator, so views leave it out. */
export const viewOf = (program, args) => show(args, { sorted: callsIn(program).length > 1 });

function stateAfter(edits) {
  const world = createWorld();
  for (const edit of edits) applyEdit(world.parts, edit);
  return stateOf(world);
}

/** What the program does with no decorator. A method's first edits then come before the caller's next step. */
export function withoutDecorator(program) {
  const world = createWorld();
  const [views, started, assigned, changedByMethods] = [[], [], new Map(), new Set()];
  let conflict = 'no';

  function runMethod(parts, edits) {
    const atStart = stateOf(world);
    for (const edit of edits) {
      const before = stateOf(world);
      applyEdit(parts, edit);
      const after = stateOf(world);
      for (const field of changedFields(before, after))
        assigned.set(field, [...(assigned.get(field) ?? []), after[field]]);
    }
    for (const field of changedFields(atStart, stateOf(world))) changedByMethods.add(field);
  }

  for (const { call, edit } of program.steps) {
    if (call) {
      views.push(viewOf(program, argumentsIn(world, call.third)));
      const parts = partsOf(world.parts.order, world.parts.basket);
      runMethod(parts, call.before);
      started.push(() => runMethod(parts, call.after ?? []));
    } else {
      const before = stateOf(world);
      applyEdit(world.parts, edit);
      if (changedFields(before, stateOf(world)).some((field) => changedByMethods.has(field))) conflict = 'yes';
    }
  }
  for (const edit of program.meanwhile) applyEdit(world.parts, edit);
  for (const at of program.gateOrder) started[at]();
  return { views, final: stateOf(world), assigned, conflict };
}

/** The expectation for one call, whose caller and method may edit anything. It is a merge of their two results. */
export function merged(program, reach) {
  const [{ before, after = [] }] = callsIn(program);
  const base = stateAfter([]);
  const caller = stateAfter([...editsIn(program.steps), ...program.meanwhile]);
  const method = stateAfter([...before, ...after]);
  const byCaller = changedFields(base, caller);
  const byMethod = changedFields(base, method);
  const final = { ...caller };
  const verdicts = [];

  const carry = (fields) => {
    for (const field of fields) {
      if (field in method) final[field] = method[field];
      else delete final[field];
    }
  };
  const refuse = (fields) => {
    const differs = fields.some((field) => caller[field] !== method[field]);
    verdicts.push(differs ? 'yes' : 'either');
    if (differs) reach(`a conflict in ${fields[0].split('.')[0]}`);
  };

  for (const field of byMethod.filter((field) => !isElement(field))) {
    const [part] = field.split('.');
    if (byCaller.includes(field)) refuse([field]);
    else carry([field]);
    if (!byCaller.includes(field) && byCaller.some((other) => other.startsWith(`${part}.`)))
      reach(field in method ? `an assignment carried to ${part}` : 'a deletion carried');
  }

  const elements = byMethod.filter(isElement);
  const isSharedArray = elements.length > 0 && byCaller.some(isElement);
  if (!isSharedArray) carry(elements);
  else if (elementsIn(base).every((element, at) => method[`lines.${at}`] === element)) {
    const all = [...elementsIn(caller), ...elementsIn(method).slice(base['lines.length'])];
    all.forEach((element, at) => (final[`lines.${at}`] = element));
    final['lines.length'] = all.length;
    reach("elements appended after the caller's");
  } else if (elements.some((field) => byCaller.includes(field))) refuse(elements);
  else {
    carry(elements);
    reach('elements carried');
  }

  const { views, assigned } = withoutDecorator({ ...program, steps: program.steps.slice(0, 1), meanwhile: [] });
  const conflict = verdicts.includes('yes') ? 'yes' : (verdicts[0] ?? 'no');
  return { views, final, assigned, conflict, isSharedArray };
}

/** The parts that hold nothing which the caller edits after the call at this step. They must not be copied. */
export function untouchedParts({ steps }, at) {
  const edited = editsIn(steps.slice(at)).map(({ part }) => part);
  const { parts, names } = createWorld();
  const isTouched = (it) =>
    typeof it === 'object' && (edited.includes(names.get(it)) || fieldsOf(it).some(([, field]) => isTouched(field)));
  return PARTS.filter((part) => !isTouched(parts[part]));
}
