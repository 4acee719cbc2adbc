import { isThenable } from '../../cache/steps';
import { isSameList } from '../../lists';
import { isObject } from '../../objects';
import { Copy } from './copy';
import { applyEdits, noteEdits, noteStart } from './edits';
import { changesIn, LIST, type Fields } from './kinds';
import type { Part, Snapshot } from './snapshot';

/** This is how a late method sees its caller's objects. */
export interface LateView {
  /** It gives an object as it was at the call: the object itself, or a copy if the caller has changed something in it. */
  readonly asAtCall: (value: unknown) => unknown;
  /** It is false if the caller has changed something that cannot be copied. */
  readonly isComplete: boolean;
  /** The methods of earlier calls have changed something, and this method is meant to see that. */
  readonly isEdited: boolean;
}

const UNCHANGED: LateView = { asAtCall: (value) => value, isComplete: true, isEdited: false };

/**
 * This starts a method whose caller has gone on since the call. No object of the caller's is ever set back: the method
 * gets copies of those that have changed, and what it assigns to them is carried over at its first `await` and at its
 * end. `onEnd` then hears whether the caller had changed one of the same fields.
 */
export function startLate(
  snapshot: Snapshot | undefined,
  start: (view: LateView) => unknown,
  onEnd: (hasConflict: boolean) => void,
): unknown {
  const parts = snapshot?.parts.map((part) => ({ ...part, now: part.kind.read(part.object) })) ?? [];
  const { view, copies } = snapshot ? viewOf(snapshot, parts) : { view: UNCHANGED, copies: [] };
  const originals = new Map<unknown, unknown>(copies.map(({ object, original }) => [object, original]));
  let hasConflict = false;
  const carryOver = () => {
    for (const copy of copies) if (!copy.carryOver((value) => originals.get(value) ?? value)) hasConflict = true;
  };

  let result: unknown;
  try {
    result = start(view);
  } finally {
    carryOver();
    noteStart();
    for (const { object, kind, now } of parts) {
      const left = kind.read(object);
      if (!isSameList(now, left)) noteEdits(object, kind.fields(now), kind.fields(left));
    }
    if (copies.length === 0 || !isThenable(result)) onEnd(hasConflict);
  }
  if (copies.length === 0 || !isThenable(result)) return result;
  return Promise.resolve(result).finally(() => (carryOver(), onEnd(hasConflict)));
}

type ComparedPart = Part & { readonly now: readonly unknown[] };

function viewOf(snapshot: Snapshot, parts: readonly ComparedPart[]): { view: LateView; copies: Copy[] } {
  const changed = new Map<ComparedPart, Fields>();
  let isEdited = false;
  for (const part of parts.filter(({ contents, now }) => !isSameList(contents, now))) {
    const [atCall, now] = [part.kind.fields(part.contents), part.kind.fields(part.now)];
    if (applyEdits(part.object, atCall, now, snapshot.takenAt)) isEdited = true;
    // The order of an object's fields matters, as it may be a sort. That of a list's is given by their names.
    const isReordered = part.kind !== LIST && !isSameList([...atCall.keys()], [...now.keys()]);
    if (isReordered || changesIn(atCall, now).length > 0) changed.set(part, atCall);
  }
  if (changed.size > 0) addHolders(changed, parts);

  const copies = new Map<unknown, Copy>();
  let isComplete = true;
  for (const [{ object, kind }, fields] of changed) {
    const blank = kind.blank(object) as never;
    if (blank) copies.set(object, new Copy(object, blank, kind, fields));
    else isComplete = false;
  }
  const asAtCall = (value: unknown) => copies.get(value)?.object ?? value;
  for (const copy of copies.values()) copy.fill(asAtCall);
  isComplete &&= snapshot.idsHold(asAtCall);
  return { view: { asAtCall, isComplete, isEdited }, copies: [...copies.values()] };
}

/** An object that holds a copy has to be a copy too. */
function addHolders(changed: Map<ComparedPart, Fields>, parts: readonly ComparedPart[]): void {
  const holders = new Map<unknown, ComparedPart[]>();
  for (const part of parts) {
    for (const member of part.now.filter(isObject)) if (!holders.get(member)?.push(part)) holders.set(member, [part]);
  }
  for (const { object } of changed.keys()) {
    for (const holder of holders.get(object) ?? []) {
      if (!changed.has(holder)) changed.set(holder, holder.kind.fields(holder.now));
    }
  }
}
