import { isSameList } from '../lists';
import { hasSymbolKeys } from '../serialization/fields';
import { PLAIN, shapeOf } from '../serialization/shape';
import { scalarText } from './canonical';
import { isDirection } from './sorts';

/**
 * A flat object, the commonest kind of argument, has a few fields that JSON keeps as they are, and no signal. It is
 * read only once.
 */
export interface Flat {
  readonly names: readonly string[];
  readonly values: readonly unknown[];
  /** The text is the same as `argumentsText` gives. */
  readonly text: string;
}

/** A layout lists the fields in the key's order, each with its place among `names` and the text that goes before it. */
interface Layout {
  readonly names: readonly string[];
  readonly fields: readonly { readonly at: number; readonly before: string }[];
}

const MOST_FIELDS = 32;
const LONGEST_NAME = 100;
const LONGEST_TEXT = 1000;
const MOST_LAYOUTS = 200;

/** This keeps the latest layout for each name that comes last in an object. */
const layouts = new Map<string, Layout>();

/** The result is `undefined` for any value that needs the full walk, as a sort does. */
export function flatOf(value: unknown): Flat | undefined {
  if (typeof value !== 'object' || value === null || shapeOf(value) !== PLAIN) return undefined;
  const names = Object.getOwnPropertyNames(value);
  const layout = names.length > 0 && names.length <= MOST_FIELDS && layoutOf(names);
  const values = layout && valuesOf(value);
  if (!values || values.length !== names.length || hasSymbolKeys(value)) return undefined;
  let text = '';
  let maySort = true;
  for (const { at, before } of layout.fields) {
    if (!survivesJson(values[at])) return undefined;
    text += before + scalarText(values[at]);
    maySort &&= values[at] === null || isDirection([names[at]!, values[at]], 0);
  }
  return maySort ? undefined : { names, values, text: `${text}}` };
}

function layoutOf(names: readonly string[]): Layout | undefined {
  const last = names[names.length - 1]!;
  const known = layouts.get(last);
  if (known && isSameList(known.names, names)) return known;
  if (names.some((name) => name.length > LONGEST_NAME || name.startsWith('$'))) return undefined;
  const fields = names
    .toSorted()
    .map((name, place) => ({ at: names.indexOf(name), before: `${place > 0 ? ',' : '{'}${scalarText(name)}:` }));
  if (layouts.size >= MOST_LAYOUTS) layouts.clear();
  return layouts.set(last, { names, fields }).get(last);
}

function valuesOf(value: object): unknown[] | undefined {
  try {
    return Object.values(value) as unknown[];
  } catch {
    // A getter has thrown, which the walk reports with its path.
    return undefined;
  }
}

function survivesJson(field: unknown): boolean {
  if (typeof field === 'string') return field.length <= LONGEST_TEXT;
  if (typeof field === 'number') return Number.isFinite(field) && !Object.is(field, -0);
  return typeof field === 'boolean' || field === null;
}
