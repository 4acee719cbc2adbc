import { types } from 'node:util';
import type { CacheCore } from '../../cache/core';
import { readMany } from '../../cache/load/read-through';
import { ABSENT } from '../../cache/read/look';
import type { Loader } from '../../cache/read/query';
import { run, settle, type Steps } from '../../cache/steps';
import { describe, isRecord, mistake } from '../../config/options';
import { withoutSignals } from '../../keys';
import { isObject, isPlain } from '../../objects';
import { Abort } from '../abort';
import type { Call } from '../call';
import { diagnose } from '../diagnostics';
import { withArguments } from '../evaluate/invocation';
import { printKeyOf } from '../evaluate/key-text';
import type { Operation } from '../method/operation';
import { beginRead, bypass, cachesToRead } from './begin';
import { MethodLoader } from './loader';
import type { Read } from './read';

/** Ids that print alike, as 1 and '1' do, have one name. Whole numbers stay numbers, which are quicker to look up. */
type Name = string | number;

interface Row {
  readonly id: unknown;
  readonly value: unknown;
}

/** A call reads this many entries at most. Each that misses takes about 2 kB of heap, apart from its row. */
const MOST_ENTRIES = 50_000;

/** A `@CacheableBatch` call reads all its ids at once, and loads those that missed. */
export function readBatch(call: Call, operation: Operation): unknown {
  const { args } = call.invocation;
  const given = idsOf(operation, args);
  let caches = cachesToRead(call, operation);
  const ids = new Ids(operation, given);
  if (ids.distinct.length * caches.length > MOST_ENTRIES) {
    diagnose(operation, call.invocation, { kind: 'batch too large', most: Math.floor(MOST_ENTRIES / caches.length) });
    caches = bypass(call, caches, 'it has too many ids');
  }
  if (caches.length > 0 && args.length > 1) call.abort = Abort.of(args);
  const batch = new BatchLoader(call, operation, caches, ids);
  if (caches.length === 0) return call.conclude(run(batch.rows()));
  // The list itself has been copied, so only what is in it can still be changed.
  return batch.conclude(run(batch.rows()), given.some(isObject) ? args : args.slice(1), {});
}

/** A call's ids may repeat, but each is read and loaded once. */
class Ids {
  readonly distinct: unknown[] = [];
  /** The map has each id's place in `distinct`, and keeps that order. */
  readonly places = new Map<Name, number>();
  /** The list has the place of each id that was given. */
  readonly placeOf: readonly number[];

  constructor(
    operation: Operation,
    readonly given: readonly unknown[],
  ) {
    this.placeOf = given.map((id) => {
      const name = nameOf(operation, id);
      const known = this.places.get(name);
      if (known !== undefined) return known;
      this.places.set(name, this.distinct.length);
      return this.distinct.push(id) - 1;
    });
  }
}

class BatchLoader extends MethodLoader {
  /** The method returned these rows under ids that were not asked for. */
  private readonly strays = new Map<Name, Row>();

  constructor(
    call: Call,
    operation: Operation,
    private readonly caches: readonly CacheCore[],
    private readonly ids: Ids,
  ) {
    super(call, operation);
  }

  override get again(): Loader<Read> | undefined {
    return { ...super.again!, split: (result, reads) => this.split(result, reads) };
  }

  *rows(): Steps<unknown> {
    const { operation, strays } = this;
    const { given, placeOf } = this.ids;
    const values = yield* this.caches.length > 0 ? this.readAll() : this.loadUncached();

    const byId = operation.declaration.id ? undefined : new Map<unknown, unknown>();
    const list: unknown[] = [];
    const add = (id: unknown, value: unknown) => void (byId ? byId.set(id, value) : list.push(value));
    const alike = new Map([...strays].map(([name, row]) => [loosely(name), row]));
    const placed = new Set<Row>();
    placeOf.forEach((place, position) => {
      const [id, value] = [given[position], values[place]];
      if (value !== ABSENT && value !== null && value !== undefined) return add(id, value);
      const stray = alike.size > 0 ? alike.get(loosely(nameOf(operation, id))) : undefined;
      if (stray && !placed.has(stray)) add(stray.id, stray.value);
      if (stray) placed.add(stray);
    });
    for (const stray of strays.values()) if (!placed.has(stray)) add(stray.id, stray.value);
    return byId ?? list;
  }

  split(result: unknown, missed: readonly Read[]): unknown[] {
    const { call, operation } = this;
    const rows = rowsIn(operation, result);
    const names = missed.map((read) => nameOf(operation, call.asMethodSees(read.invocation).args[0]));
    const unasked = this.keepStrays(rows);

    // Where the database matches ids more loosely than their text does, an id with no exact row may still have one.
    const absent = [...names.keys()].filter((at) => !rows.has(names[at]!));
    const found = absent.length > 0 && unasked === 0 ? new Set([...rows.keys()].map(loosely)) : undefined;
    const uncertain = absent.filter((at) => !found || found.has(loosely(names[at]!)));
    for (const at of uncertain) missed[at]!.unstorable = true;
    if (unasked + uncertain.length > 0) diagnose(operation, call.invocation, { kind: 'unasked row' });
    return names.map((name) => rows.get(name)?.value);
  }

  protected override argumentsFor(reads: readonly Read[]): readonly unknown[] {
    const { call } = this;
    const ids = reads.map((read) => call.asMethodSees(read.invocation).args[0]);
    return call.asMethodSees().args.with(0, ids);
  }

  /** A batch may run its method again, for the ids that it has waited for. */
  protected override mayStartLate(): boolean {
    return true;
  }

  private *readAll(): Steps<unknown[]> {
    const { invocation } = this.call;
    const reads = this.ids.distinct.map((id) => {
      const args = invocation.args.length === 1 ? [id] : invocation.args.with(0, id);
      return beginRead(this, this.operation, withArguments(invocation, args), this.caches);
    });
    if (this.operation.callsToWatch > 0) diagnose(this.operation, invocation, { kind: 'read', reads });
    yield* settle(this.call.readsAfter);
    return yield* readMany(reads, this);
  }

  /** An uncached call makes no reads, so it takes little more memory than its rows however many ids it has. */
  private *loadUncached(): Steps<unknown[]> {
    const { call, ids } = this;
    if (ids.distinct.length === 0) return [];
    const result = yield* settle(call.invoke(call.invocation.args.with(0, ids.distinct), false));
    const rows = rowsIn(this.operation, result);
    this.keepStrays(rows);
    return Array.from(ids.places.keys(), (name) => rows.get(name)?.value);
  }

  /** The result is the number of rows that were not asked for. */
  private keepStrays(rows: ReadonlyMap<Name, Row>): number {
    const names = [...rows.keys()].filter((name) => !this.ids.places.has(name));
    for (const name of names) this.strays.set(name, rows.get(name)!);
    return names.length;
  }
}

/** A loose id has no case, accents, padding or dashes. */
function loosely(name: Name): string {
  return String(name)
    .normalize('NFKD')
    .replace(/[\p{M}\s]|(?<=\w)-|^0+(?=\d)/gu, '')
    .toLowerCase();
}

function idsOf(operation: Operation, args: readonly unknown[]): unknown[] {
  const [ids] = args;
  if (!Array.isArray(ids)) {
    throw mistake(operation.place, `needs an array of ids as the first argument, not ${describe(ids)}.`);
  }
  if (!operation.formulas.key && withoutSignals(args).some((arg, index) => index > 0 && !saysNothing(arg))) {
    throw furtherArgumentsMistake(operation.place);
  }
  return [...(ids as unknown[])];
}

/** A caller that has no signal to give may still pass options for one. */
function saysNothing(arg: unknown): boolean {
  if (!isRecord(arg) || !isPlain(arg)) return arg === undefined;
  return Object.entries(arg).every(([name, value]) => name === 'signal' && value === undefined);
}

export function furtherArgumentsMistake(place: string): Error {
  return mistake(place, `is on a method with further arguments, so it needs a key, such as key: '{#id, #p1}'.`);
}

function nameOf(operation: Operation, id: unknown): Name {
  if (Number.isSafeInteger(id) && id !== 0) return id as number;
  const text = printKeyOf(operation, id);
  return /^-?[1-9]\d{0,15}$/.test(text) && Number.isSafeInteger(+text) ? +text : text;
}

function rowsIn(operation: Operation, result: unknown): Map<Name, Row> {
  const { place, declaration } = operation;
  const { id } = declaration;
  if (id ? !Array.isArray(result) : !types.isMap(result)) {
    const got = types.isMap(result) ? 'a Map' : describe(result);
    throw mistake(
      place,
      `is on a method that returned ${got}. Return an array and give id, as in id: (row) => row.id, or return a Map and leave id out.`,
    );
  }
  const rows = new Map<Name, Row>();
  for (const [key, row] of (result as unknown[] | Map<unknown, unknown>).entries()) {
    if (row === null || row === undefined) continue;
    const rowId = id ? id(row) : key;
    if (rowId === undefined)
      throw mistake(place, 'id returned undefined for a row. It must return the id that was asked for.');
    const name = nameOf(operation, rowId);
    if (rows.has(name)) throw mistake(place, 'got two rows with one id. To keep several, return a Map of lists.');
    rows.set(name, { id: rowId, value: row });
  }
  return rows;
}
