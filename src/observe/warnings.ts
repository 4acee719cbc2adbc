/** Subjects can come from users' data, so each owner remembers only so many. Past that it stays silent. */
const MOST_SUBJECTS = 100;

const given = new WeakMap<object, Set<string>>();
const suppressed = new WeakMap<object, readonly string[]>();

/** The owner's author has said that what these codes warn of is on purpose. */
export function suppress(owner: object, codes: readonly string[]): void {
  suppressed.set(owner, codes);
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
  if (suppressed.get(owner)?.includes(code)) return;
  let seen = given.get(owner);
  if (!seen) given.set(owner, (seen = new Set()));
  const name = `${code} ${subject}`;
  if (seen.has(name) || seen.size >= MOST_SUBJECTS) return;
  seen.add(name);
  warn(code, message);
}

/** The caller decides when to repeat this warning. docs/troubleshooting.md lists every code. */
export function warn(code: string, message: string): void {
  console.warn(`hotspring: ${printable(message)} [${code}]`);
}

/** Users' text must not start a line of its own in a log, or send escape codes to a terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`);
}
