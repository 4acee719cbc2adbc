import { types } from 'node:util';
import { fieldNames } from './fields';
import { isTree, type TreeRules } from './plain';
import { shapeOf } from './shape';
import { claimSpread, spread, type Spread } from './spread';

type Fields = Record<string | number, unknown>;

/** How to copy an object: shallowly, and then each of the fields that hold objects. */
interface Plan {
  /** Set if every value of the same layout shares this plan. */
  readonly id: number | undefined;
  shallow: Spread;
  readonly nested: readonly { readonly name: string | number; readonly plan: Plan }[];
}

const COPYABLE: TreeRules = {
  maxDepth: 100,
  allowsLeaf: (value) =>
    typeof value === 'object'
      ? types.isDate(value) && fieldNames(value, shapeOf(value)).length === 0
      : typeof value !== 'function',
};

const MAX_SHARED_PLANS = 2000;
const MAX_LAYOUT_LENGTH = 1500;
/** Objects that are keyed by data have endless shapes, so a shape must earn its quick spread. */
const COPIES_UNTIL_HOT = 1000;

const slice: Spread = (source) => (source as unknown[]).slice();
const DATE: Plan = { id: 0, shallow: (source) => new Date((source as Date).getTime()), nested: [] };

const shared = new Map<string, Plan>();
let lastId = 0;

/**
 * Returns a function that makes deep copies of a tree of plain data and Dates, or `undefined` for any other value.
 * The value becomes the copier's own: nobody may change it afterwards.
 */
export function copier(value: unknown): (() => unknown) | undefined {
  if (!isTree(value, COPYABLE)) return undefined;
  if (typeof value !== 'object' || value === null) return () => value;
  // A bound function is half the size of a closure with its context.
  return copy.bind(planOf(value), value);
}

function copy(this: Plan, source: object): object {
  const clone = this.shallow(source) as Fields;
  const { nested } = this;
  for (let index = 0; index < nested.length; index++) {
    const { name, plan } = nested[index]!;
    clone[name] = copy.call(plan, (source as Fields)[name] as object);
  }
  return clone;
}

function planOf(value: object): Plan {
  const names = Array.isArray(value) ? undefined : Object.keys(value);
  if (names?.length === 0 && types.isDate(value)) return DATE;

  const shape = names ? JSON.stringify(names) : '';
  const members: unknown[] = names ? Object.values(value) : (value as unknown[]);
  const nested = [];
  let layout = shape.length <= MAX_LAYOUT_LENGTH ? shape : undefined;
  for (let index = 0; index < members.length; index++) {
    const member = members[index];
    if (typeof member !== 'object' || member === null) continue;
    const plan = planOf(member);
    nested.push({ name: names?.[index] ?? index, plan });
    if (layout === undefined) continue;
    layout += ` ${index}:${plan.id}`;
    if (plan.id === undefined || layout.length > MAX_LAYOUT_LENGTH) layout = undefined;
  }
  const known = layout === undefined ? undefined : shared.get(layout);
  if (known) return known;

  const plan: Plan = { id: layout === undefined ? undefined : ++lastId, shallow: names ? spread : slice, nested };
  if (names && shape.length <= MAX_LAYOUT_LENGTH) quickenWhenHot(plan, shape);
  if (layout !== undefined) {
    if (shared.size >= MAX_SHARED_PLANS) shared.clear();
    shared.set(layout, plan);
  }
  return plan;
}

function quickenWhenHot(plan: Plan, shape: string): void {
  let copies = 0;
  plan.shallow = (source) => {
    if (++copies === COPIES_UNTIL_HOT) plan.shallow = claimSpread(shape);
    return spread(source);
  };
}
