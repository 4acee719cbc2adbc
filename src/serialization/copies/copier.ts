import { types } from 'node:util';
import { type ConstantState, lastStateOf } from '../classes/constants';
import { fieldNames } from '../fields';
import { isTree, type TreeRules } from '../plain';
import { shapeOf } from '../shape';
import { claimSpread, spread, type Spread } from './spread';

type Fields = Record<string | number, unknown>;

/** A layout says how to copy an object: first shallowly, and then each of the fields that hold objects. */
interface Layout {
  /** A layout has an id if all values that are laid out alike share it. */
  readonly id: number | undefined;
  shallow: Spread;
  /** Only an instance has a prototype here. It is kept and copied as a plain object, and then given its class. */
  readonly prototype: object | undefined;
  readonly nested: readonly { readonly name: string | number; readonly layout: Layout }[];
}

const COPYABLE: TreeRules = {
  maxDepth: 100,
  allowsInstances: false,
  allowsLeaf: (value) =>
    typeof value === 'object'
      ? types.isDate(value) && fieldNames(value, shapeOf(value)).length === 0
      : typeof value !== 'function',
};

const MAX_SHARED_LAYOUTS = 2000;
const MAX_SIGNATURE_LENGTH = 1500;
/** Objects that are keyed by data have endless shapes, so only a shape that is copied often gets a quick spread. */
const COPIES_UNTIL_HOT = 1000;

const slice: Spread = (source) => (source as unknown[]).slice();
const DATE: Layout = {
  id: 0,
  shallow: (source) => new Date((source as Date).getTime()),
  prototype: undefined,
  nested: [],
};

const shared = new Map<string, Layout>();
const classIds = new WeakMap<object, number>();
let lastId = 0;

/**
 * The returned function makes deep copies of a tree of plain data and Dates. Any other value gives `undefined`.
 * With `constants`, instances of classes whose fields are all their state are allowed too. So are constants, which are
 * not copied, and whose states are added to that set. The value becomes the copier's own: nobody may use it afterwards.
 */
export function copier(value: unknown, constants?: Set<ConstantState>): (() => unknown) | undefined {
  if (!isTree(value, constants ? withInstances(constants) : COPYABLE)) return undefined;
  if (!needsCopy(value)) return () => value;
  const layout = layoutOf(value);
  // A bound function is half the size of a closure with its context.
  return copy.bind(layout, asKept(value, layout));
}

function withInstances(constants: Set<ConstantState>): TreeRules {
  const passesOver = (instance: object) => {
    const state = lastStateOf(instance);
    if (state) constants.add(state);
    return state !== undefined;
  };
  return { ...COPYABLE, allowsInstances: true, passesOver };
}

function needsCopy(value: unknown): value is object {
  return typeof value === 'object' && value !== null && !lastStateOf(value);
}

function copy(this: Layout, source: object): object {
  const clone = this.shallow(source) as Fields;
  const { nested } = this;
  for (let index = 0; index < nested.length; index++) {
    const { name, layout } = nested[index]!;
    clone[name] = copy.call(layout, (source as Fields)[name] as object);
  }
  return this.prototype ? (Object.setPrototypeOf(clone, this.prototype) as object) : clone;
}

function asKept(value: object, { prototype }: Layout): object {
  return prototype ? spread(value) : value;
}

function layoutOf(value: object): Layout {
  const names = Array.isArray(value) ? undefined : Object.keys(value);
  if (names?.length === 0 && types.isDate(value)) return DATE;

  const shape = names ? JSON.stringify(names) : '';
  const members: unknown[] = names ? Object.values(value) : (value as unknown[]);
  const nested = [];
  const prototype = shapeOf(value).custom ? (Object.getPrototypeOf(value) as object) : undefined;
  if (prototype && !classIds.has(prototype)) classIds.set(prototype, ++lastId);
  let signature =
    shape.length <= MAX_SIGNATURE_LENGTH ? `${prototype ? classIds.get(prototype) : ''}${shape}` : undefined;
  for (let index = 0; index < members.length; index++) {
    const member = members[index];
    if (!needsCopy(member)) continue;
    const layout = layoutOf(member);
    const name = names?.[index] ?? index;
    (value as Fields)[name] = asKept(member, layout);
    nested.push({ name, layout });
    if (signature === undefined) continue;
    signature += ` ${index}:${layout.id}`;
    if (layout.id === undefined || signature.length > MAX_SIGNATURE_LENGTH) signature = undefined;
  }
  const known = signature === undefined ? undefined : shared.get(signature);
  if (known) return known;

  const layout: Layout = {
    id: signature === undefined ? undefined : ++lastId,
    shallow: names ? spread : slice,
    prototype,
    nested,
  };
  if (names && shape.length <= MAX_SIGNATURE_LENGTH) quickenWhenHot(layout, shape);
  if (signature !== undefined) {
    if (shared.size >= MAX_SHARED_LAYOUTS) shared.clear();
    shared.set(signature, layout);
  }
  return layout;
}

function quickenWhenHot(layout: Layout, shape: string): void {
  let copies = 0;
  layout.shallow = (source) => {
    if (++copies === COPIES_UNTIL_HOT) layout.shallow = claimSpread(shape);
    return spread(source);
  };
}
