import { types } from 'node:util';
import { fieldNames, hasSymbolKeys } from '../serialization/fields';
import { PLAIN, shapeOf } from '../serialization/shape';
import { asId, hasToJson, symbolFields } from './ids';
import { meaningOf } from './libraries';
import { isSignal } from './signals';
import type { Trail } from './trail';

/** The names of the properties that lead to an object give it its role. */
type Role = 'sort' | 'filter' | 'unknown';
type Field = readonly [name: string, value: unknown];

const SORT_NAME = /(?:^|[$_])(?:sort|order_?[bB]y|ordering)|Sort|OrderBy|Ordering/;
const FILTER_NAME = /^(?:where|filters?|having|select|projection|\$match|\$project)$/i;
const DIRECTION = /^(?:[+-]?1|(?:asc|desc)(?:end(?:ing)?)?(?:[ _]?nulls[ _]?(?:first|last))?)$/i;
/** One term of a sort has these properties, as in `{ field: 'name', direction: 'asc' }`. */
const TERM_NAME = /^(?:field|column|property|by|direction|dir|order|sort|nulls)$/;
const DEEPEST_RELATION = 8;

/**
 * The result gives the order of the fields in each sort within a value, which its key does not have. It is `''` if
 * there is no sort. Any other object may have its properties in any order.
 */
export function sortsIn(value: unknown, trail: Trail, role: Role = 'unknown'): string {
  if (typeof value !== 'object' || value === null) return '';
  return trail.inside(value, () => {
    if (Array.isArray(value)) return sortsInList(value, trail, role);
    if (types.isSet(value)) {
      const order = role === 'sort' && value.size > 1 ? JSON.stringify(Array.from(value, nameOfKey)) : '';
      return order + sortsInList([...value], trail, role);
    }
    const fields = fieldsOf(value);
    const inner: string[] = [];
    for (const [name, item] of fields) {
      const sorts = typeof item === 'object' && sortsIn(item, trail, roleUnder(name, item, role));
      if (sorts) inner.push(`${JSON.stringify(name)}(${sorts})`);
    }
    const order = isSort(fields, role) ? JSON.stringify(fields.map(([name]) => name)) : '';
    return order + inner.sort().join('');
  });
}

/** This tells most flat objects from sorts without the walk. */
export function isPlainlyNoSort(value: object): boolean {
  if (shapeOf(value) !== PLAIN) return false;
  let hasOther = false;
  for (const name in value) {
    const field = (value as Record<string, unknown>)[name];
    if (typeof field === 'object' && field !== null) return false;
    hasOther ||= field !== undefined && field !== null && !isDirection([name, field], 0);
  }
  return hasOther && !Object.hasOwn(value, 'toJSON') && !hasSymbolKeys(value);
}

function sortsInList(list: readonly unknown[], trail: Trail, role: Role): string {
  let text = '';
  for (let index = 0; index < list.length; index++) {
    const sorts = sortsIn(list[index], trail, role);
    if (sorts) text += `${index}(${sorts})`;
  }
  return text;
}

function roleUnder(name: string, item: unknown, role: Role): Role {
  // Within a sort, any name is that of a column or a relation.
  if (role === 'sort' || SORT_NAME.test(name)) return 'sort';
  // Within a filter, an order is more often something that a customer has placed.
  if (/^[$_]*orders?$/i.test(name)) return role === 'filter' && !isObjectOfDirections(item) ? role : 'sort';
  return FILTER_NAME.test(name) ? 'filter' : role;
}

function isSort(fields: readonly Field[], role: Role): boolean {
  if (fields.length < 2) return false;
  if (role === 'filter' && fields.every(([, value]) => typeof value !== 'string')) return false;
  // `{ a: 1, b: 1 }` may be a filter, but then only misses if reordered. A sort taken for a filter would be wrong.
  const set = fields.filter(([, value]) => value !== null);
  if (set.length > 1 && set.every((field) => isDirection(field, 0))) return true;
  return role === 'sort' && !fields.every(([name]) => TERM_NAME.test(name));
}

export function isDirection([name, value]: Field, depth: number): boolean {
  if (typeof value === 'number') return value === 1 || value === -1;
  // MongoDB sorts by `{ $meta: 'textScore' }`, and Prisma and TypeORM take `nulls: 'last'`.
  if (typeof value === 'string') return DIRECTION.test(value) || name === '$meta' || (name === 'nulls' && depth > 0);
  return !FILTER_NAME.test(name) && !SORT_NAME.test(name) && isObjectOfDirections(value, depth);
}

function isObjectOfDirections(value: unknown, depth = 0): boolean {
  if (typeof value !== 'object' || value === null || depth >= DEEPEST_RELATION) return false;
  const fields = fieldsOf(value);
  return fields.length > 0 && fields.every((field) => isDirection(field, depth + 1));
}

/** These are the fields that the key spells out, in the object's order, less those that a query would ignore. */
function fieldsOf(value: object): Field[] {
  return allFieldsOf(value).filter(([, item]) => item !== undefined && !isSignal(item));
}

function allFieldsOf(value: object): Field[] {
  if (types.isMap(value)) return Array.from(value, ([key, item]) => [nameOfKey(key), item]);
  const shape = shapeOf(value);
  const meaning = meaningOf(value, shape);
  if (meaning) return Object.entries(meaning);
  if (shape.builtIn || asId(value, shape)) return [];
  const fields = fieldNames(value, shape).map((name): Field => [name, Reflect.get(value, name)]);
  const symbols = symbolFields(value, shape);
  if (symbols && shape.opaque === undefined && !Object.hasOwn(value, 'toJSON')) {
    return [...fields, ...symbols.map(([name, item]): Field => [`[${name}]`, item])];
  }
  return hasToJson(value) ? [...fields, ['toJSON()', value.toJSON()]] : [];
}

function nameOfKey(key: unknown): string {
  return typeof key === 'object' ? JSON.stringify(key, withBigints) : `${key as string}`;
}

function withBigints(_name: string, value: unknown): unknown {
  return typeof value === 'bigint' ? `${value}` : value;
}
