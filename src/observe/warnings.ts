import { shared } from '../shared';

/** Subjects can come from users' data, so each owner remembers only so many. Past that it stays silent. */
const MOST_SUBJECTS = 100;

type Listener = (code: string, line: string) => unknown;

const state = shared('warnings', {
  given: new WeakMap<object, Set<string>>(),
  suppressed: new WeakMap<object, readonly string[]>(),
  suppressedEverywhere: [] as readonly string[],
  listeners: new Set<Listener>(),
  /** Options are checked before anybody can listen, so their warnings wait here for the first listener. */
  unheard: new Map<string, string>(),
});

/** The owner's author has said that what these codes warn of is on purpose. */
export function suppress(owner: object, codes: readonly string[]): void {
  state.suppressed.set(owner, codes);
}

export function suppressEverywhere(codes: readonly string[]): void {
  state.suppressedEverywhere = codes;
}

export function isSuppressed(code: string, owner?: object): boolean {
  return state.suppressedEverywhere.includes(code) || !!(owner && state.suppressed.get(owner)?.includes(code));
}

/**
 * This tells the user, once, of something in their code or settings that is probably not what they meant. A warning is
 * no fault, so it does not go to the `errorHandler`, and never fails a call.
 *
 * @param owner The warning is about this object, such as a method or a cache.
 * @param code The code names the kind of warning, and stays the same from release to release.
 * @param message The message says where, what, and how to mend it. It holds no password and no value.
 * @param subject The subject tells apart several warnings of one kind about one owner.
 */
export function warnOnce(owner: object, code: string, message: string, subject = ''): void {
  if (isSuppressed(code, owner)) return;
  let seen = state.given.get(owner);
  if (!seen) state.given.set(owner, (seen = new Set()));
  const name = `${code} ${subject}`;
  if (seen.has(name) || seen.size >= MOST_SUBJECTS) return;
  seen.add(name);
  warn(code, message);
  if (owner === OPTIONS && state.listeners.size === 0) state.unheard.set(lineOf(code, message), code);
}

/** Options are checked before what they configure exists, so this object owns their warnings. */
export const OPTIONS = {};

/** The caller decides when to repeat this warning. docs/reference/warnings.md lists every code. */
export function warn(code: string, message: string): void {
  if (isSuppressed(code)) return;
  const line = lineOf(code, message);
  console.warn(`hotspring: ${line}`);
  for (const listener of state.listeners) listener(code, line);
}

/** The listener also hears the warnings that have been given once already, if their cause comes up again. */
export function listenToWarnings(listener: Listener): () => void {
  state.given = new WeakMap();
  state.listeners.add(listener);
  for (const [line, code] of state.unheard) listener(code, line);
  state.unheard.clear();
  return () => {
    state.given = new WeakMap();
    state.listeners.delete(listener);
  };
}

const lineOf = (code: string, message: string) => `${printable(message)} [${code}]`;

/** Users' text must not start a line of its own in a log, or send escape codes to a terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`);
}
