import { describe, mistake, warnOfOption, type Check } from './options';

/**
 * A duration is milliseconds, or text such as `'10m'`, `'10 min'`, `'1h30m'`, `'1.5h'`, `'PT10M'`, `'300000'` or
 * `'never'`.
 */
export type Duration = number | string;

const UNITS: readonly (readonly [RegExp, number])[] = [
  [/^(ms|msecs?|millis|milliseconds?)$/, 1],
  [/^(s|secs?|seconds?)$/, 1000],
  [/^(m|mins?|minutes?)$/, 60_000],
  [/^(h|hrs?|hours?)$/, 3_600_000],
  [/^(d|days?)$/, 86_400_000],
  [/^(w|wks?|weeks?)$/, 604_800_000],
  [/^(y|yrs?|years?)$/, 31_536_000_000],
];
/** This is ISO 8601 without months and years, whose length varies. `P1M` must not pass for a minute. */
const ISO = /^p((?:[\d.]+[wd])*)(?:t((?:[\d.]+[hms])+))?$/;
const LONGEST_TEXT = 100;
const LONGEST = 1000 * 31_536_000_000;

function parseText(input: string): number {
  if (input.length > LONGEST_TEXT) return NaN;
  const lower = input.trim().toLowerCase();
  if (lower === 'never') return Infinity;
  if (/^-?\d+(\.\d+)?$/.test(lower)) return Number(lower);
  const iso = ISO.exec(lower);
  const terms = iso ? `${iso[1]}${iso[2] ?? ''}` : lower.replace(/^-/, '');
  let total = terms === '' ? NaN : 0;
  const rest = terms.replace(/(\d+(?:\.\d+)?|\.\d+)\s*([a-z]+)[\s,]*/gy, (_, amount: string, unit: string) => {
    total += Number(amount) * (UNITS.find(([names]) => names.test(unit))?.[1] ?? NaN);
    return '';
  });
  if (rest !== '') return NaN;
  return lower.startsWith('-') ? -total : total;
}

/** The result is whole milliseconds, or `Infinity` for never. It may also be zero or less, and is then not rounded. */
export function toMilliseconds(value: unknown, place: string): number {
  const ms = typeof value === 'number' ? value : typeof value === 'string' ? parseText(value) : NaN;
  if (Number.isNaN(ms)) {
    throw mistake(
      place,
      `needs a duration, not ${describe(value)}. Give milliseconds, or text such as '10m' or '1h30m'.`,
    );
  }
  if (ms > LONGEST) return Infinity;
  return ms > 0 ? Math.max(1, Math.round(ms)) : ms;
}

/** Times to live are in seconds in Redis and HTTP. No one means 3,600 or 86,400 ms, but 5,000 and 60,000 are usual. */
function looksLikeSeconds(ms: number): boolean {
  return ms < 1000 || (ms % 600 === 0 && ms % 1000 !== 0) || (ms % 86_400 === 0 && ms % 60_000 !== 0);
}

/** A wait of 50 or 500 ms is usual, so only a much smaller number looks like seconds. */
const looksLikeSecondsToWait = (ms: number) => ms <= 10;

/** This warns of how a duration was read, if its author may well have meant another. */
function warnIfDoubtful(
  value: unknown,
  ms: number,
  place: string,
  isSuspect: (ms: number) => boolean,
  subject?: string,
): void {
  const given = String(value).trim();
  const grouped = typeof value === 'string' && /^([1-9]\d{0,2})\.(\d{3})\s*(ms)?$/i.exec(given);
  if (!grouped && !(/^[\d.]+$/.test(given) && isSuspect(ms))) return;
  const why = grouped ? 'the dot is a decimal point' : 'a number with no unit is milliseconds';
  const other = grouped ? `${grouped[1]}${grouped[2]}ms` : `${given}s`;
  const problem = `is ${describe(value)}, which is read as ${ms} ms: ${why}. Write '${ms}ms' if you mean that, or else '${other}'.`;
  warnOfOption('duration-unit', place, problem, subject);
}

function positive(value: unknown, place: string): number {
  const ms = toMilliseconds(value, place);
  if (ms <= 0) throw mistake(place, `must be longer than 0, not ${describe(value)}.`);
  return ms;
}

function ttlOf(value: unknown, place: string, subject?: string): number {
  const ms = toMilliseconds(value, place);
  if (ms <= 0) {
    throw mistake(
      place,
      `is ${describe(value)}, which could mean two things. Write 'never' for no expiry; to store nothing, use a condition or a ttl function that returns 0.`,
    );
  }
  warnIfDoubtful(value, ms, place, looksLikeSeconds, subject);
  return ms;
}

/** This checks a time to wait for something. */
export const duration: Check<number> = (value, place) => {
  const ms = positive(value, place);
  warnIfDoubtful(value, ms, place, looksLikeSecondsToWait);
  return ms;
};

export const fixedTtl: Check<number> = (value, place) => ttlOf(value, place);

/** The TTL of one call may be passed on unset. It may also differ each time, so one warning covers all its values. */
export const callTtl: Check<number> = Object.assign((value: unknown, place: string) => ttlOf(value, place, 'any'), {
  mayBeUnset: true,
});

/** This checks a time to keep something. */
export const finiteDuration: Check<number> = (value, place) => {
  const ms = positive(value, place);
  if (ms === Infinity) throw mistake(place, `must be a finite duration, such as '1h'.`);
  warnIfDoubtful(value, ms, place, looksLikeSeconds);
  return ms;
};
