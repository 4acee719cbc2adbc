import fc from 'fast-check';

class Customer {
  a = 10;
  b = 20;
}

/** The objects that a program shares with its methods. Some are held in two places. */
export function createWorld() {
  const address = { a: 10, b: 20 };
  const line = { a: 10, b: 20 };
  const order = {
    id: 1,
    a: 10,
    b: 20,
    address,
    customer: new Customer(),
    lines: [line, 10, 20],
    stock: new Map(Object.entries({ a: 10, line, b: 20 })),
    labels: new Set(['a', 'kept', 'b']),
    due: new Date(10),
  };
  const parts = partsOf(order, { a: 10, b: 20, address, line });
  return { parts, names: new Map(Object.entries(parts).map(([name, part]) => [part, name])) };
}

/** A method finds the same parts through its first two arguments. */
export function partsOf(order, basket) {
  const { address, customer, lines, stock, labels, due } = order;
  return { order, basket, address, customer, line: basket.line, lines, stock, labels, due };
}

export const PARTS = Object.keys(createWorld().parts);

export const argumentsIn = ({ parts }, third) => [parts.order, parts.basket, parts[third]];

const next = (value) => (typeof value === 'number' ? value + 1 : 1);

/** An edit is `{ part, action, key, value }`. These are its actions on each kind of object. */
const ACTIONS = {
  object: {
    set: (it, { key, value }) => (it[key] = value),
    increment: (it, { key }) => (it[key] = next(it[key])),
    delete: (it, { key }) => delete it[key],
    link: (it, { key, to }, parts) => (it[key] = parts[to]),
    replace: (it, { key, value }) => (it[key] = { a: value }),
  },
  lines: {
    set: (it, { index, value }) => index < it.length && (it[index] = value),
    push: (it, { value }) => it.push(value),
    pop: (it) => it.pop(),
    unshift: (it, { value }) => it.unshift(value),
    splice: (it, { index }) => it.splice(index, 1),
    reverse: (it) => it.reverse(),
  },
  stock: {
    set: (it, { key, value }) => it.set(key, value),
    increment: (it, { key }) => it.set(key, next(it.get(key))),
    delete: (it, { key }) => it.delete(key),
    link: (it, { key, to }, parts) => it.set(key, parts[to]),
  },
  labels: { add: (it, { key }) => it.add(key), delete: (it, { key }) => it.delete(key) },
  due: { set: (it, { value }) => it.setTime(value), increment: (it) => it.setTime(it.getTime() + 1) },
};

export function applyEdit(parts, edit) {
  const part = parts[edit.part];
  if (part) (ACTIONS[edit.part] ?? ACTIONS.object)[edit.action](part, edit, parts);
}

/** A link leads only to what its part already holds. */
const HELD = { order: ['address', 'line', 'due'], basket: ['address', 'line'], stock: ['line'] };

/** Edits of these parts. Only with `rewire` do they change which object holds which. */
export function editsOf(parts, { rewire }) {
  const one = fc.constantFrom;
  const editOf = (part, actions, more = {}) => fc.record({ part: one(part), action: one(...actions), ...more });
  const key = one('a', 'b', 'c');
  const forPart = (part) => {
    if (part === 'lines') return editOf(part, ['push', 'set', ...Object.keys(ACTIONS.lines)], { index: fc.nat(2) });
    if (part === 'due') return editOf(part, ['set', 'increment']);
    if (part === 'labels') return editOf(part, ['add', 'delete'], { key });
    const plain = editOf(part, ['set', 'set', 'increment', 'delete'], { key });
    if (!rewire || !HELD[part]) return plain;
    const link = editOf(part, ['link'], { key, to: one(...HELD[part]) });
    const replace = editOf(part, ['replace'], { key: one('address') });
    return fc.oneof(plain, plain, link, part === 'order' ? replace : plain);
  };
  return fc.oneof(...parts.map(forPart));
}

/** Gives each edit in a program a value of its own, so that every value shows who assigned it. */
export function withValues(program) {
  let last = 0;
  return JSON.parse(JSON.stringify(program), (_, it) => (it?.action ? { ...it, value: (last += 100) } : it));
}

/** The field that an edit touches. An array and a Date each count as one. */
export const targetOf = ({ part, key }) => (key ? `${part}.${key}` : part);

/** The fields of any kind of object, in their order. */
export function fieldsOf(it) {
  if (it instanceof Map) return [...it];
  if (it instanceof Set) return [...it].map((member) => [member, true]);
  if (it instanceof Date) return [['time', it.getTime()]];
  return Array.isArray(it) ? [...Object.entries(it), ['length', it.length]] : Object.entries(it);
}

/** A value as text, which shows where an object occurs twice, and with `names` which object it is. */
export function show(value, { names = new Map(), sorted = false } = {}, seen = []) {
  if (typeof value !== 'object' || value === null) return String(value);
  if (seen.includes(value)) return `#${seen.indexOf(value)}`;
  seen.push(value);
  const fields = sorted ? fieldsOf(value).sort(([a], [b]) => a.localeCompare(b)) : fieldsOf(value);
  const texts = fields.map(([key, field]) => `${key}: ${show(field, { names, sorted }, seen)}`);
  return `${names.get(value) ?? value.constructor.name}(${texts.join(', ')})`;
}

/** Every field of a world, as in `{ 'order.a': 10, 'order.address': 'address' }`. A copy does not get a part's name. */
export function stateOf({ parts, names }) {
  const text = (value) => (typeof value === 'object' ? (names.get(value) ?? show(value)) : value);
  return Object.fromEntries(
    PARTS.flatMap((part) => fieldsOf(parts[part]).map(([key, value]) => [`${part}.${key}`, text(value)])),
  );
}

export function changedFields(before, after) {
  return Object.keys({ ...before, ...after }).filter((field) => before[field] !== after[field]);
}
