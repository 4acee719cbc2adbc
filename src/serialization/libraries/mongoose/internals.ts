import { Refusal } from '../library';

/** These types describe what is used of Mongoose, beyond its documented API. */

export type Fields = Record<string | symbol, unknown>;

export interface Schema {
  readonly paths: Readonly<Record<string, Fields>>;
}

export interface Document extends Fields {
  _doc: Fields;
  readonly $__schema: Schema;
  readonly $__: Fields & {
    readonly activePaths: { paths: Record<string, string>; states: Record<string, Record<string, true>> };
    populated?: Record<string, { value: unknown; options?: Fields }>;
  };
  readonly $isSubdocument?: boolean;
  readonly $__parent?: Document;
}

/** A Mongoose array is a proxy of its `__array`. */
export interface List {
  readonly __array: unknown[];
  readonly isMongooseDocumentArray?: boolean;
  $parent(): Document | undefined;
  $path(): string;
  $schema(): object | undefined;
  $atomics(): object | undefined;
}

export interface Dictionary extends Map<string, unknown> {
  readonly $__parent: Document | null;
  readonly $__schemaType: object;
  $__path: string;
  $__pathRelativeToParent?: string | null;
}

export interface Bytes extends Buffer {
  _subtype: number;
}

export interface Model {
  new (...parts: unknown[]): Document;
  readonly modelName: string;
  readonly schema: Schema;
  readonly collection: { readonly name: string };
  readonly db: Readonly<Fields>;
  readonly base: {
    readonly version: string;
    readonly Types: {
      readonly Array: new (items: [], path: string, parent: Document, type: unknown) => List;
      readonly DocumentArray: new (items: [], path: string, parent: Document, type: unknown) => List;
      readonly Map: new (entries: object, path: string, parent: Document, type: unknown) => Dictionary;
      readonly Buffer: new (bytes: Buffer, place: [path: string, parent: Document]) => Bytes;
    };
  };
}

const flagged = (value: unknown, flag: string) => typeof value === 'object' && !!(value as Fields | null)?.[flag];

export const isDocument = (value: unknown): value is Document => flagged(value, '$isMongooseDocumentPrototype');
export const isList = (value: unknown): value is List => Array.isArray(value) && flagged(value, 'isMongooseArrayProxy');
export const isDictionary = (value: unknown): value is Dictionary => flagged(value, '$isMongooseMap');
export const isBytes = (value: unknown): value is Bytes => flagged(value, 'isMongooseBuffer');

/** Mongoose does not export its symbols. Version 7 has a dot in some of their names. */
export function symbolIn(object: object, description: string): symbol | undefined {
  return Object.getOwnPropertySymbols(object).find((symbol) => symbol.description?.replace('.', '#') === description);
}

/** The parent is the document that directly holds a subdocument, an array, a map, a buffer or a nested object. */
export function parentOf(value: unknown): Document | undefined {
  const under = (object: object, description: string) => (object as Fields)[symbolIn(object, description) ?? ''];
  if (isList(value)) return value.$parent();
  if (isDictionary(value)) return value.$__parent ?? undefined;
  if (isBytes(value)) return under(value, 'mongoose#Buffer#_parent') as Document | undefined;
  if (!isDocument(value)) return undefined;
  if (value.$__isNested) return under(value.$__, 'mongoose#Document#scope') as Document | undefined;
  return value.$isSubdocument ? value.$__parent : undefined;
}

export function rootOf(document: Document): Document {
  const parent = parentOf(document);
  return parent ? rootOf(parent) : document;
}

export function refuse(what: string): never {
  throw new Refusal(`is ${what}`, 'Query with lean(), or return document.toObject()');
}
