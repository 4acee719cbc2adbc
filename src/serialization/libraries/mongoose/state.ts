import type { Fields } from './internals';

/** A state holds all that a document or a subdocument knows. Its values are `Node`s, or else stand for themselves. */
export interface State {
  readonly data: unknown;
  /** The paths are grouped by what has happened to them, such as `init` and `modify`. `save()` goes by this. */
  readonly paths: Readonly<Record<string, readonly string[]>>;
  readonly own: Fields;
  readonly internal: Fields;
  readonly populated?: Readonly<Record<string, Population>>;
}

export interface Population {
  readonly ids: unknown;
  readonly model?: string;
  readonly options: Fields;
}

export type Node =
  | ['plain', array: unknown[]]
  | ['items', items: unknown[]]
  | ['fields', fields: Fields]
  | ['child', document: object]
  | ['subdocument', type: string, state: State]
  | ['array' | 'documents', type: string | null, path: string, items: unknown[]]
  | ['map', type: string, path: string, relativePath: string | null | undefined, entries: [string, unknown][]]
  | ['buffer', path: string, bytes: Buffer, subtype: number];

/** Each copy of Mongoose has a symbol under which a populated path names its model. Only a document can show it. */
export const modelSymbols = new WeakMap<object, symbol>();

export function mapFields<From, To>(fields: Readonly<Record<string, From>>, map: (value: From) => To) {
  return Object.fromEntries(Object.entries(fields).map(([name, value]) => [name, map(value)]));
}
