import stringify from 'fast-json-stable-stringify';
import type { BuiltIn } from '../serialization/built-ins';
import { defineField, escapeField, fieldNames, isDense } from '../serialization/fields';
import { KEYS, type Step, VALUES } from '../serialization/path';
import { type Shape, shapeOf } from '../serialization/shape';
import { asId, classNameOf, hasToJson, type SymbolField, symbolFields } from './ids';
import { meaningOf } from './libraries';
import { markerOf } from './names';
import { withoutSignalFields, withoutSignals } from './signals';
import { Trail } from './trail';

const TO_JSON: Step = { text: '.toJSON()' };

/** This is the arguments' part of a default key. Different arguments never share a text, and equal ones always do. */
export function argumentsText(given: readonly unknown[]): string {
  const args = withoutSignals(given);
  if (args.length === 0) return '';
  let text = argumentText(args[0], 0);
  for (let index = 1; index < args.length; index++) text += `,${argumentText(args[index], index)}`;
  return text;
}

export function argumentText(value: unknown, index: number): string {
  return scalarText(value) ?? objectText(value, new Trail(index));
}

function objectText(value: unknown, trail: Trail): string {
  return trail.walk(() => canonicalText(value, trail));
}

export function canonicalText(value: unknown, trail: Trail): string {
  return stringify(spell(value, trail));
}

export function scalarText(value: unknown): string | undefined {
  if (typeof value === 'number') return value === 0 && 1 / value < 0 ? '-0' : `${value}`;
  if (typeof value === 'string') return quote(value);
  if (typeof value === 'bigint') return `${value}n`;
  return typeof value === 'boolean' || value === undefined || value === null ? `${value}` : undefined;
}

/** The result is that of `JSON.stringify`, without its set-up cost for the usual short text. */
function quote(text: string): string {
  if (text.length > 40) return JSON.stringify(text);
  for (let index = 0; index < text.length; index++) {
    const code = text.charCodeAt(index);
    if (code < 0x20 || code === 0x22 || code === 0x5c || code >= 0xd800) return JSON.stringify(text);
  }
  return `"${text}"`;
}

/** The result is a JSON tree in which `$` markers spell out everything that JSON would lose. */
function spell(value: unknown, trail: Trail): unknown {
  if (typeof value === 'object' && value !== null) return trail.inside(value, () => spellObject(value, trail));
  const text = typeof value === 'string' ? value : typeof value === 'symbol' ? symbolText(value) : scalarText(value);
  if (text === undefined) throw trail.unfaithful(`a ${typeof value}`);
  trail.spend(text.length);
  const survives =
    typeof value === 'number'
      ? Number.isFinite(value) && text !== '-0'
      : value !== undefined && typeof value !== 'bigint' && typeof value !== 'symbol';
  return survives ? value : { $: text };
}

/** Only a symbol from `Symbol.for` is the same in every process. */
function symbolText(symbol: symbol): string | undefined {
  const name = Symbol.keyFor(symbol);
  return name === undefined ? undefined : `Symbol.for(${name})`;
}

function spellObject(value: object, trail: Trail): unknown {
  const shape = shapeOf(value);
  const meaning = meaningOf(value, shape);
  if (meaning) return { [markerOf(shape.name)]: spell(meaning, trail) };
  const id = asId(value, shape);
  if (id) return { [markerOf(id.className)]: spell(id.json, trail) };

  const { builtIn, custom } = shape;
  const symbols = symbolFields(value, shape);
  const hidden = shape.opaque ?? (symbols ? undefined : 'an object with a symbol-keyed property');
  // An own `toJSON` is a closure, which is hidden state too.
  if (hidden || (Object.hasOwn(value, 'toJSON') && hasToJson(value))) {
    if (builtIn || !hasToJson(value)) throw trail.unfaithful(hidden ?? `an instance of ${shape.name} with a toJSON`);
    const json = trail.at(TO_JSON, () => spell(value.toJSON(), trail));
    return { $: json, [markerOf(classNameOf(value, shape))]: spellFields(value, shape, trail, 'toJSON') };
  }
  if (builtIn) trail.count(sizeOf(value, builtIn));
  if (builtIn && !custom && Array.isArray(value) && isDense(value)) {
    const items = trail.isKey ? withoutSignals(value) : value;
    return items.map((item, index) => trail.at(index, () => spell(item, trail)));
  }
  const fields = spellFields(trail.isKey ? withoutSignalFields(value) : value, shape, trail);
  if (symbols?.length) spellSymbolFields(symbols, fields, trail);
  if (!builtIn) return custom ? { [markerOf(shape.name)]: fields } : fields;
  const content = spellContent(value, builtIn, trail);
  const alone = !custom && Object.keys(fields).length === 0;
  return alone ? { [markerOf(shape.name)]: content } : { $: content, [markerOf(shape.name)]: fields };
}

function spellFields(value: object, shape: Shape, trail: Trail, except?: string): object {
  const fields = {};
  const names = fieldNames(value, shape);
  if (!shape.builtIn) trail.count(names.length);
  for (const name of names) {
    if (name === except) continue;
    trail.spend(name.length);
    const spelled = trail.at(name, () => spell(Reflect.get(value, name), trail));
    defineField(fields, escapeField(name), spelled);
  }
  return fields;
}

/** A marker has no colon and a field's own `$` is doubled, so nothing else is spelled `$:name`. */
function spellSymbolFields(symbols: readonly SymbolField[], fields: object, trail: Trail): void {
  trail.count(symbols.length);
  for (const [name, item] of symbols) {
    trail.spend(name.length);
    const spelled = trail.at({ text: `[Symbol.for(${JSON.stringify(name)})]` }, () => spell(item, trail));
    defineField(fields, `$:${name}`, spelled);
  }
}

function sizeOf(value: object, { family }: BuiltIn): number {
  if (family === 'array') return (value as unknown[]).length;
  return family === 'collection' ? (value as Set<unknown>).size : 0;
}

function spellContent(value: object, builtIn: BuiltIn, trail: Trail): unknown {
  if (builtIn.family === 'binary') trail.needRoom((value as ArrayBuffer).byteLength);
  const content = builtIn.read(value);
  if (builtIn.family !== 'collection') return spell(content, trail);
  const member = (step: Step, index: number, item: unknown) =>
    trail.at(step, () => trail.at(index, () => spell(item, trail)));
  const members =
    builtIn.name === 'Map'
      ? (content as unknown[][]).map(([key, item], index) => [member(KEYS, index, key), member(VALUES, index, item)])
      : (content as unknown[]).map((item, index) => member(VALUES, index, item));
  if (members.length < 2) return members;
  return members
    .map((tree) => ({ tree, text: stringify(tree) }))
    .sort((a, b) => (a.text < b.text ? -1 : a.text > b.text ? 1 : 0))
    .map(({ tree }) => tree);
}
