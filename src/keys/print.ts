import { types } from 'node:util';
import { KEYS, type Step, VALUES } from '../serialization/path';
import { shapeOf } from '../serialization/shape';
import { canonicalText } from './canonical';
import { hasToJson } from './ids';
import { withoutSignals } from './signals';
import { Trail } from './trail';

type List = readonly unknown[] | ReadonlySet<unknown>;

/** An explicit key is printed as Spring prints it, such as `1`, `findById,1` or `{a=1, b=x}`. */
export function printKey(key: unknown): string {
  if (typeof key === 'string') return key;
  if (typeof key === 'number') return `${key}`;
  const trail = new Trail('the key');
  return trail.walk(() => print(key, trail));
}

/** The arguments are listed as Spring's `SimpleKey` lists them, such as `[1, a, null]`. */
export function printSimpleKey(args: readonly unknown[]): string {
  const element = (value: unknown, trail: Trail): string =>
    Array.isArray(value)
      ? `[${printElements(value, trail, (item) => element(item, trail)).join(', ')}]`
      : escape(print(value, trail), /[\\,[\]]/g);
  const texts = args.map((arg, index) => {
    const trail = new Trail(index);
    return trail.walk(() => element(arg, trail));
  });
  return `[${texts.join(', ')}]`;
}

/** This splits a printed list into its elements. */
export function splitKey(text: string): string[] {
  const pieces = [];
  let start = 0;
  for (const { 0: match, index } of text.matchAll(/\\[\\,]|,/g)) {
    if (match !== ',') continue;
    pieces.push(text.slice(start, index));
    start = index + 1;
  }
  return [...pieces, text.slice(start)].map((piece) => piece.replace(/\\([\\,])/g, '$1'));
}

export function isList(value: unknown): value is List {
  return Array.isArray(value) || (typeof value === 'object' && types.isSet(value));
}

export function sizeOfList(list: List): number {
  return types.isSet(list) ? list.size : (list as unknown[]).length;
}

/** An array is printed without its signals. */
export function elementsOf(list: List): List {
  return Array.isArray(list) ? withoutSignals(list) : list;
}

function print(value: unknown, trail: Trail): string {
  if (typeof value === 'function' || typeof value === 'symbol') throw trail.unfaithful(`a ${typeof value}`);
  if (isList(value)) {
    const element = (item: unknown) => (isList(item) ? print(item, trail) : escape(print(item, trail), /[\\,]/g));
    return printElements(value, trail, element).join(',');
  }
  const text = typeof value === 'object' && value ? printObject(value, trail) : `${(value as string) ?? null}`;
  trail.spend(text.length);
  return text;
}

function printElements(list: List, trail: Trail, element: (item: unknown) => string): string[] {
  return trail.inside(list, () => {
    trail.count(sizeOfList(list));
    const texts: string[] = [];
    for (const item of elementsOf(list)) texts.push(trail.at(texts.length, () => element(item)));
    return texts;
  });
}

function printObject(value: object, trail: Trail): string {
  if (types.isMap(value)) return trail.inside(value, () => printMap(value, trail));
  const { builtIn } = shapeOf(value);
  if (builtIn?.family === 'date' || builtIn?.family === 'text') return builtIn.read(value) as string;
  return (builtIn ? undefined : ownText(value)) ?? canonicalText(value, trail);
}

function printMap(map: ReadonlyMap<unknown, unknown>, trail: Trail): string {
  trail.count(map.size);
  const part = (step: Step, index: number, item: unknown) =>
    trail.at(step, () =>
      trail.at(index, () => {
        const text = escape(print(item, trail), /[\\,=]/g);
        // Escapes double at each level of nested maps.
        trail.spend(text.length);
        return text;
      }),
    );
  return `{${Array.from(map, ([key, item], index) => `${part(KEYS, index, key)}=${part(VALUES, index, item)}`).join(', ')}}`;
}

export function ownText(value: object): string | undefined {
  const json = hasToJson(value) ? value.toJSON() : undefined;
  if (typeof json === 'string' || typeof json === 'number') return `${json}`;
  const { toString } = value as { toString?: unknown };
  const text: unknown = typeof toString === 'function' ? toString.call(value) : undefined;
  return typeof text === 'string' && text !== Object.prototype.toString.call(value) ? text : undefined;
}

function escape(text: string, special: RegExp): string {
  return text.search(special) < 0 ? text : text.replace(special, '\\$&');
}
