import { types } from 'node:util';
import type { Flat } from '../../keys';
import { isSameList } from '../../lists';
import { isObject, isPlain } from '../../objects';
import { countOfStarts } from './edits';
import { kindOf, PROPERTIES, scalarAt, type Kind } from './kinds';

/** A part is one object, with what it held. */
export interface Part {
  readonly object: never;
  readonly kind: Kind;
  readonly contents: readonly unknown[];
}

export interface SnapshotOptions {
  /** The snapshot holds about this many fields and elements of each value at most. */
  readonly room?: number;
  /** `flat` is the only argument, if that has been read already. A hit then pays for no copy. */
  readonly flat?: Flat | undefined;
  /** The snapshot also notices a new id in a row that it cannot look into. */
  readonly watchesIds?: boolean;
}

const DEEPEST = 64;

/** A snapshot records the data in some values. It only ever reads them. */
export class Snapshot {
  readonly takenAt = countOfStarts();
  private readonly recorded: Part[] = [];
  private readonly flat: Flat | undefined;
  private readonly ids: (readonly [row: object, id: unknown])[] | undefined;

  constructor(
    private readonly values: readonly unknown[],
    { room = Infinity, flat, watchesIds }: SnapshotOptions = {},
  ) {
    this.flat = flat;
    if (flat) return;
    const walk = { parts: this.recorded, room, seen: undefined };
    for (const value of values) {
      walk.room = room;
      record(value, walk, 0);
    }
    if (watchesIds) this.ids = values.filter(isRow).map((row) => [row, scalarAt(row, 'id')]);
  }

  get parts(): readonly Part[] {
    return this.flat ? [partOf(this.values[0] as object, this.flat)] : this.recorded;
  }

  /** The result has the objects that no longer hold what they did. */
  changedObjects(): Set<unknown> {
    const changed = this.parts.filter(({ object, kind, contents }) => !isSameList(kind.read(object), contents));
    return new Set(changed.map(({ object }) => object));
  }

  /** `idsHold` tells whether each watched row, as `view` gives it, has the id that it had. */
  idsHold(view: (row: object) => unknown): boolean {
    return (this.ids ?? []).every(([row, id]) => Object.is(scalarAt(view(row) as object, 'id'), id));
  }
}

interface Walk {
  readonly parts: Part[];
  room: number;
  seen: Map<object, boolean> | undefined;
}

/** The result is true if the value holds nothing but data. */
function record(value: unknown, walk: Walk, depth: number): boolean {
  if (!isObject(value)) return true;
  const known = walk.seen?.get(value);
  if (known !== undefined) return known;
  const kind = kindOf(value);
  if (!kind || depth > DEEPEST || sizeOf(value) > walk.room) return false;
  const contents = kind.read(value as never);
  const before = walk.parts.length;
  let isData = true;
  walk.room -= contents.length + 1;
  walk.parts.push({ object: value as never, kind, contents });
  for (const member of contents) {
    if (typeof member === 'object' && !walk.seen?.has(value)) (walk.seen ??= new Map()).set(value, true);
    if (record(member, walk, depth + 1)) continue;
    isData = false;
    // An instance that holds a resource, as a transaction holds its connection, is one itself and must not be copied.
    if (kind !== PROPERTIES || isPlain(value)) continue;
    walk.parts.length = before;
    break;
  }
  walk.seen?.set(value, isData);
  return isData;
}

const isRow = (value: unknown): value is object =>
  isObject(value) && (types.isProxy(value) || (!isPlain(value) && !Array.isArray(value)));

function partOf(object: object, { names, values }: Flat): Part {
  const isGetter = (name: string) => Object.getOwnPropertyDescriptor(object, name)?.get !== undefined;
  const contents = names.flatMap((name, at) => (isGetter(name) ? [] : [name, values[at]]));
  return { object: object as never, kind: PROPERTIES, contents };
}

function sizeOf(value: object): number {
  if (Array.isArray(value)) return value.length;
  if (ArrayBuffer.isView(value)) return value.byteLength / 64;
  return value instanceof Map || value instanceof Set ? value.size : 0;
}
