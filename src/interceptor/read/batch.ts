import { types } from 'node:util';
import type { CacheCore } from '../../cache/core';
import { readMany } from '../../cache/load/read-through';
import { ABSENT } from '../../cache/read/look';
import type { Loader } from '../../cache/read/query';
import { run, type Steps } from '../../cache/steps';
import { describe, isRecord, mistake } from '../../config/options';
import { withoutSignals } from '../../keys';
import { isObject, isPlain } from '../../objects';
import { Abort } from '../abort';
import type { Call } from '../call';
import { diagnose } from '../diagnostics';
import { withArguments } from '../evaluate/invocation';
import { printKeyOf } from '../evaluate/key-text';
import type { Operation } from '../method/operation';
import { beginRead, cachesToRead } from './begin';
import { MethodLoader } from './loader';
import type { Read } from './read';

/** Ids that print alike, as 1 and '1' do, have one name. Whole numbers stay numbers, which are quicker to look up. */
type Name = string | number;

interface Row {
  readonly id: unknown;
  readonly value: unknown;
}

/** A `@CacheableBatch` call reads all its ids at once, and loads those that missed. */
export function readBatch(call: Call, operation: Operation): unknown {
  const { args } = call.invocation;
  const ids = idsOf(operation, args);
  const caches = cachesToRead(call, operation);
  if (caches.length > 0 && args.length > 1) call.abort = Abort.of(args);
  const batch = new BatchLoader(call, operation, caches);
  // The list itself has been copied, so only what is in it can still be changed.
  return batch.conclude(run(batch.rowsFor(ids)), ids.some(isObject) ? args : args.slice(1), {});
}

class BatchLoader extends MethodLoader {
  /** The map has the position of each id's read. */
  private readonly places = new Map<Name, number>();
  /** The method returned these rows under ids that were not asked for. */
  private readonly strays = new Map<Name, Row>();

  constructor(
    call: Call,
    operation: Operation,
    private readonly caches: readonly CacheCore[],
  ) {
    super(call, operation);
  }

  override get again(): Loader<Read> | undefined {
    return { ...super.again!, split: (result, reads) => this.split(result, reads) };
  }

  *rowsFor(ids: readonly unknown[]): Steps<unknown> {
    const { operation, places, strays } = this;
    const { invocation } = this.call;
    const reads: Read[] = [];
    const placeOf = ids.map((id) => {
      const name = nameOf(operation, id);
      const known = places.get(name);
      if (known !== undefined) return known;
      const args = invocation.args.length === 1 ? [id] : invocation.args.with(0, id);
      places.set(name, reads.length);
      return reads.push(beginRead(this, operation, withArguments(invocation, args), this.caches)) - 1;
    });
    const values = yield* readMany(reads, this);

    const byId = operation.declaration.id ? undefined : new Map<unknown, unknown>();
    const list: unknown[] = [];
    const add = (id: unknown, value: unknown) => void (byId ? byId.set(id, value) : list.push(value));
    const alike = new Map([...strays].map(([name, row]) => [loosely(name), row]));
    const placed = new Set<Row>();
    placeOf.forEach((place, position) => {
      const [id, value] = [ids[position], values[place]];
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
    const unasked = [...rows].filter(([name]) => !this.places.has(name));
    for (const [name, row] of unasked) this.strays.set(name, row);

    // Where the database matches ids more loosely than their text does, an id with no exact row may still have one.
    const absent = [...names.keys()].filter((at) => !rows.has(names[at]!));
    const found = absent.length > 0 && unasked.length === 0 ? new Set([...rows.keys()].map(loosely)) : undefined;
    const uncertain = absent.filter((at) => !found || found.has(loosely(names[at]!)));
    for (const at of uncertain) missed[at]!.unstorable = true;
    if (unasked.length + uncertain.length > 0 && this.caches.length > 0)
      diagnose(operation, call.invocation, { kind: 'unasked row' });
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
      throw mistake(place, 'id gave undefined for a row. It must give the id that was asked for.');
    const name = nameOf(operation, rowId);
    if (rows.has(name)) throw mistake(place, 'got two rows with one id. To keep several, return a Map of lists.');
    rows.set(name, { id: rowId, value: row });
  }
  return rows;
}
