import { isThenable } from '../../cache/steps';
import { isSameList } from '../../lists';
import { carryOver, replaceCopies } from './carry-over';
import { noteEdits, noteStart } from './edits';
import type { Snapshot } from './snapshot';
import { viewOf, type LateView } from './view';

const UNCHANGED: LateView = { asAtCall: (value) => value, isComplete: true, isEdited: false };

/**
 * `startLate` starts a method whose caller has gone on since the call. No object of the caller's is ever set back: the
 * method gets copies of those that have changed, and what it assigns to them is carried over at its first `await` and
 * at its end. `onEnd` then hears whether the caller had changed one of the same fields.
 */
export function startLate(
  snapshot: Snapshot | undefined,
  start: (view: LateView) => unknown,
  onEnd: (hasConflict: boolean) => void,
): unknown {
  const { view, pairs } = snapshot ? viewOf(snapshot) : { view: UNCHANGED, pairs: [] };
  const originals = new Map<unknown, unknown>();
  for (const { shown, original } of pairs) if (shown !== original) originals.set(shown, original);
  const toOriginal = (value: unknown) => originals.get(value) ?? value;
  const known = pairs.map(({ shown, kind }) => kind.read(shown).map(toOriginal));
  let hasConflict = false;

  function collectAssignments(isFirst: boolean): void {
    pairs.forEach((pair, at) => {
      const { original, shown, kind } = pair;
      const meant = kind.read(shown).map(toOriginal);
      if (isSameList(known[at]!, meant)) return;
      const [before, after] = [kind.fields(known[at]!), kind.fields(meant)];
      known[at] = meant;
      if (isFirst) noteEdits(original, before, after);
      if (shown !== original && !carryOver(pair, before, after)) hasConflict = true;
    });
    if (originals.size > 0) replaceCopies(pairs, originals);
  }

  let result: unknown;
  try {
    result = start(view);
  } finally {
    noteStart();
    collectAssignments(true);
    if (originals.size === 0 || !isThenable(result)) onEnd(hasConflict);
  }
  if (originals.size === 0 || !isThenable(result)) return result;
  return Promise.resolve(result).finally(() => (collectAssignments(false), onEnd(hasConflict)));
}
