import {
  boundKey,
  printKey,
  reachOfArguments,
  reachOfKey,
  unlessUnfaithful,
  withoutSignals,
  type Reach,
} from '../../keys';
import type { ChosenKey, Evaluation } from '../evaluate/evaluate';
import type { Operation } from '../method/operation';

/** A subject is what a put or an eviction is about. */
export interface Subject {
  /** `key` is the writer's own key. */
  readonly key: string;
  /** A writer with no key also means the key that its arguments print as. */
  readonly printed?: string | undefined;
  readonly reach: Reach;
  /** A reader would ask for the subject with one of these argument lists. */
  readonly askedAs: readonly (readonly unknown[])[];
  /** `madeFrom` holds the writer's arguments, if an option has made the key of them. */
  readonly madeFrom?: readonly unknown[];
}

/** The list has the subject of the writer's own key, if it has one, and then those of its `keys`. */
export function subjectsOf(operation: Operation, args: readonly unknown[], evaluation: Evaluation): Subject[] {
  const { key, given, keys = [] } = evaluation;
  const listed = keys.map((each) => subjectOfKey(each, args));
  if (key === undefined) return listed;
  if (operation.formulas.key) return [subjectOfKey({ text: key, given }, args), ...listed];
  const asked = withoutSignals(args);
  // A reader may have `key: '#id'` or `key: '{#a, #b}'`.
  const print = () => boundKey(printKey(asked.length === 1 ? asked[0] : asked));
  const printed = asked.length > 0 ? unlessUnfaithful(print) : undefined;
  const reach = [
    ...(operation.generator ? reachOfKey(given) : []),
    ...(unlessUnfaithful(() => reachOfArguments(args)) ?? []),
  ];
  return [{ key, printed, reach, askedAs: [asked] }, ...listed];
}

function subjectOfKey({ text, given }: ChosenKey, madeFrom: readonly unknown[]): Subject {
  return {
    key: text,
    reach: reachOfKey(given),
    askedAs: Array.isArray(given) ? [[given], given] : [[given]],
    madeFrom,
  };
}
