import { types } from 'node:util';
import { escapeGlob, globMatcher } from '../../config/glob';
import { className, idOf, splitKey, withoutSignals } from '../../keys';
import { isObject, isPlain, mayShowName } from '../../objects';
import { outlinesOfFunction, type Outline } from '../../reflection';
import type { Formula } from '../method/declaration';

/** A shape is what is left of an argument, or of a part of a key, without its value. */
export type Shape =
  | { readonly kind: 'anything' | 'number' | 'digits' | 'text' | 'pattern' | 'list' }
  | { readonly kind: 'object'; readonly className: string; readonly fields: readonly string[] };

/** An object with more fields is a dictionary, whose names are data. */
const MOST_FIELDS = 50;
const MOST_PARTS = 20;

export function shapesOf(args: readonly unknown[]): Shape[] {
  const given = withoutSignals(args.slice(0, MOST_PARTS));
  return given.slice(0, given.findLastIndex((arg) => arg !== undefined) + 1).map(shapeOf);
}

/** A key stands for one argument. If it is a list or prints as one, its elements also stand for the arguments. */
export function shapesOfKey(key: unknown): Shape[][] {
  const parts = Array.isArray(key) ? key : typeof key === 'string' && key.includes(',') ? splitKey(key) : undefined;
  return parts ? [shapesOf([key]), withoutSignals(parts.slice(0, MOST_PARTS)).map(shapeOf)] : [shapesOf([key])];
}

function shapeOf(value: unknown): Shape {
  if (typeof value === 'number' || typeof value === 'bigint') return { kind: 'number' };
  if (typeof value === 'string') return { kind: kindOfText(value) };
  if (!isObject(value)) return { kind: 'anything' };
  if (Array.isArray(value) || types.isSet(value)) return { kind: 'list' };
  const id = idOf(value);
  if (id) return shapeOf(id.json);
  const fields = ArrayBuffer.isView(value) ? [] : Object.keys(value);
  if (fields.length > MOST_FIELDS) return { kind: 'anything' };
  return { kind: 'object', className: isPlain(value) ? '' : className(value), fields: fields.sort() };
}

function kindOfText(text: string): 'digits' | 'pattern' | 'text' {
  if (text.endsWith('*')) return 'pattern';
  return `${Number(text)}` === text || /^\d+$/.test(text) ? 'digits' : 'text';
}

/** A write's part fits a reader's if some values of the two shapes have one text. */
export function fits(written: Shape, read: Shape): boolean {
  if (written.kind === 'anything' || read.kind === 'anything' || written.kind === read.kind) {
    if (written.kind !== 'object' || read.kind !== 'object') return true;
    // The reader's other fields may be optional.
    return written.className === read.className && written.fields.every((name) => read.fields.includes(name));
  }
  if (written.kind === 'number' || written.kind === 'digits') return read.kind !== 'list' && read.kind !== 'object';
  return written.kind === 'text' && (read.kind === 'digits' || read.kind === 'pattern');
}

/** The description reads like `(a number, { slug })`. */
export function describeShapes(shapes: readonly Shape[]): string {
  return `(${shapes.map(describeShape).join(', ')})`;
}

const DESCRIPTIONS = {
  anything: 'any value',
  number: 'a number',
  digits: 'a string',
  text: 'a string',
  pattern: 'a string that ends in *',
  list: 'a list',
};

function describeShape(shape: Shape): string {
  if (shape.kind !== 'object') return DESCRIPTIONS[shape.kind];
  const names = shape.fields.filter(mayShowName);
  return `${shape.className} { ${names.join(', ')} }`.trim();
}

/** The outlines are the fixed text that an option's source shows. With `inLists`, each element has one of its own. */
export function outlinesOf(formula: Formula, inLists: boolean): readonly Outline[] {
  if ('constant' in formula) return (formula.constant as string[]).map((text) => [text]);
  return 'expression' in formula ? formula.expression.outlines(inLists) : outlinesOfFunction(formula.callback, inLists);
}

export function hasOutline(text: string, outline: Outline): boolean {
  return globMatcher(outline.map((piece) => (piece === undefined ? '*' : escapeGlob(piece))).join(''))(text);
}

export function describeOutline(outline: Outline): string {
  return JSON.stringify(outline.map((piece) => piece ?? '…').join(''));
}
