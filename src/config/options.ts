import { CacheConfigurationError } from '../errors';
import { isClass } from '../reflection';
import { OPTIONS, warnOnce } from '../observe/warnings';

/** `place` is where the user made the mistake, such as `UserService.findById: @Cacheable`. */
export function mistake(place: string, problem: string, cause?: unknown): CacheConfigurationError {
  return new CacheConfigurationError(`${place} ${problem}`, cause === undefined ? undefined : { cause });
}

/** This warns, once for each `subject`, of an option that is valid but probably not what its author meant. */
export function warnOfOption(code: string, place: string, problem: string, subject = problem): void {
  warnOnce(OPTIONS, code, `${place} ${problem}`, `${place} ${subject}`);
}

/** A URL that was given in the wrong place must not bring its password into a message. */
export function withoutLogin(text: string): string {
  const opening = /[a-z]:\/\//i.exec(text);
  if (!opening) return text;
  const start = opening.index + opening[0].length;
  return text.includes('@', start) || text.includes('=', start) ? `${text.slice(0, start)}…` : text;
}

export function describe(value: unknown): string {
  if (typeof value === 'string') {
    const shown = withoutLogin(value);
    return JSON.stringify(shown.length > 60 ? `${shown.slice(0, 60)}…` : shown);
  }
  if (typeof value === 'function') return isClass(value) ? `the class ${value.name} itself` : 'a function';
  if (typeof value !== 'object' || value === null) return String(value);
  return Array.isArray(value) ? 'a list' : 'an object';
}

export function isRecord(value: unknown): value is Record<string, unknown> {
  return Object.prototype.toString.call(value) === '[object Object]';
}

export function hasMethods(value: unknown, ...names: string[]): boolean {
  if (typeof value !== 'object' || value === null) return false;
  return names.every((name) => typeof (value as Record<string, unknown>)[name] === 'function');
}

/** A check validates one option and returns it in the form that the code wants. `place` ends in the option's name. */
export type Check<T> = ((value: unknown, place: string) => T) & { readonly mayBeUnset?: boolean };

export function expecting<T>(expected: string, accepts: (value: unknown) => boolean): Check<T> {
  return (value, place) => {
    if (!accepts(value)) throw mistake(place, `must be ${expected}, not ${describe(value)}.`);
    return value as T;
  };
}

export const flag = expecting<boolean>('true or false', (value) => typeof value === 'boolean');
export const text = expecting<string>('a string', (value) => typeof value === 'string');
export const record = expecting<Record<string, unknown>>('an object', isRecord);
export const count = expecting<number>(
  'a whole number above 0',
  (value) => Number.isSafeInteger(value) && (value as number) > 0,
);

export function callback<T>(): Check<T> {
  return expecting<T>('a function', (value) => typeof value === 'function');
}

export type Checked<Checks> = { [Name in keyof Checks]?: Checks[Name] extends Check<infer T> ? T : never };

/** An unset environment variable silently does harm in these options. Each text says what happens then. */
const WHEN_UNSET = new Map([
  ['ttl', `the default applies, and with no TTL anywhere entries never expire. Give a duration, or 'never'`],
  ['nullTtl', `null is kept as long as any value. Give a duration`],
  ['redis', `localhost:6379 is used. Give a URL`],
]);

export function warnIfUnset(name: string, place: string): void {
  const outcome = WHEN_UNSET.get(name);
  if (!outcome) return;
  warnOfOption('unset-option', place, `is undefined, so it is ignored: ${outcome}, or remove the option.`);
}

/** An option that is `undefined` counts as left out, and an unknown option is a mistake. */
export function checkOptions<Checks extends Record<string, Check<unknown>>>(
  options: unknown,
  checks: Checks,
  place: string,
): Checked<Checks> {
  if (!isRecord(options)) throw mistake(place, `takes an object of options, not ${describe(options)}.`);
  const checked: Record<string, unknown> = {};
  for (const [name, value] of Object.entries(options)) {
    if (!Object.hasOwn(checks, name)) throw unknownOption(name, Object.keys(checks), place);
    if (value !== undefined) checked[name] = checks[name]!(value, `${place} ${name}`);
    else if (!checks[name]!.mayBeUnset) warnIfUnset(name, `${place} ${name}`);
  }
  return checked as Checked<Checks>;
}

function unknownOption(name: string, known: string[], place: string): CacheConfigurationError {
  const start = name.toLowerCase().slice(0, Math.max(3, name.length - 2));
  const meant =
    known.find((option) => isOneEditFrom(name, option)) ??
    known.find((option) => option.toLowerCase().startsWith(start));
  const hint = meant ? ` Did you mean "${meant}"?` : '';
  return mistake(place, `has no option ${describe(name)}.${hint} It takes: ${known.join(', ')}.`);
}

/** An edit adds, leaves out or changes one letter. */
function isOneEditFrom(name: string, option: string): boolean {
  let at = 0;
  while (at < name.length && name[at] === option[at]) at++;
  const rest = (text: string, other: string) => text.slice(text.length < other.length ? at : at + 1);
  return rest(name, option) === rest(option, name);
}
