import { types } from 'node:util';
import { fail } from '../../error';
import { asString, wrongType } from '../../values/convert';
import { Comparable, ownMethod } from '../../values/kinds';

export const UNITS = ['YEARS', 'MONTHS', 'DAYS', 'HOURS', 'MINUTES', 'SECONDS', 'MILLIS'] as const;
export type Unit = (typeof UNITS)[number];

/** Each class holds a range of `UNITS`, given by its first and last index. */
export const KINDS = {
  Year: [0, 0],
  YearMonth: [0, 1],
  LocalDate: [0, 2],
  LocalDateTime: [0, 6],
  LocalTime: [3, 6],
  Instant: [0, 6],
} as const;
export type Kind = keyof typeof KINDS;

const EPOCH = [1970, 1, 1, 0, 0, 0, 0];
const ISO_DATE = /^(\d{4})(?:-(\d\d)(?:-(\d\d)(?:T(.+))?)?)?$/;
const ISO_TIME = /^(\d\d):(\d\d)(?::(\d\d)(?:\.(\d{1,3})\d*)?)?$/;

/** A `Time` is a value of a java.time class, to the millisecond. `TIME_METHODS` has what expressions may ask of it. */
export class Time extends Comparable {
  readonly #kind: Kind;
  /** The UTC fields of this date are what a calendar and a clock show. */
  readonly #clock: Date;

  /** @param fields It has a number for each of `UNITS`. One that is out of range carries over. */
  constructor(kind: Kind, fields: readonly number[]) {
    super();
    const [first, last] = KINDS[kind];
    const carried = fieldsOf(clockOf(fields));
    this.#kind = kind;
    this.#clock = clockOf(carried.map((field, unit) => (unit >= first && unit <= last ? field : EPOCH[unit]!)));
  }

  /** The result is what the clocks of a zone show at a moment. The default zone is that of the process. */
  static at(kind: Kind, moment: Date, zone?: string): Time {
    const offset = kind === 'Instant' ? 0 : offsetOf(moment, zone);
    return new Time(kind, fieldsOf(new Date(moment.getTime() + offset)));
  }

  /** `value` is a `Date` or ISO 8601 text, which the `toJSON` of a `Time` or a date library's value also gives. */
  static from(kind: Kind, value: unknown): Time {
    if (types.isDate(value)) return Time.at(kind, value);
    const text = asString(ownMethod(value, 'toJSON')?.() ?? value);
    // Text with an offset has a zone of its own. Text in UTC may have come from any `Date`, so it has none.
    const [, moment, offset] = /^([\d-]+T[\d:.]+(?:Z|([+-]\d\d:\d\d)))(?:\[.+\])?$/.exec(text) ?? [];
    if (moment) return Time.at(kind, new Date(moment), offset);
    const [isDate, year = 1970, month = 1, day = 1, time = isDate ? '00:00' : text] = ISO_DATE.exec(text) ?? [];
    const [isTime, hour, minute, second = 0, fraction = ''] = ISO_TIME.exec(time) ?? [];
    if (!isTime || (!isDate && kind !== 'LocalTime')) wrongType(value, `a ${kind} or its ISO 8601 text`);
    return Time.of(kind, [year, month, day, hour, minute, second, fraction.padEnd(3, '0')].map(Number));
  }

  /** Unlike the constructor, this refuses the 30th of February. A field that is left out is at its start. */
  static of(kind: Kind, given: readonly (number | undefined)[]): Time {
    const fields = EPOCH.map((field, unit) => given[unit] ?? field);
    if (String(fieldsOf(clockOf(fields))) !== String(fields)) fail('names a date or a time that does not exist.');
    return new Time(kind, fields);
  }

  /** This is static, as an expression can call any instance method. It fails if the value's class has no `unit`. */
  static open(time: Time, unit?: Unit): { kind: Kind; clock: Date; fields: number[] } {
    const [first, last] = KINDS[time.#kind];
    if (unit && !UNITS.slice(first, last + 1).includes(unit)) {
      fail(`asks for the ${unit.toLowerCase()} of a ${time.#kind}, which has none.`);
    }
    return { kind: time.#kind, clock: time.#clock, fields: fieldsOf(time.#clock) };
  }

  compareTo(other: unknown): number {
    return Math.sign(this.#clock.getTime() - Time.from(this.#kind, other).#clock.getTime());
  }

  equals(other: unknown): boolean {
    return other !== null && this.compareTo(other) === 0;
  }

  /** As in Java, the text leaves out a fraction that is zero, and a local time then leaves out zero seconds too. */
  override toString(): string {
    const iso = this.#clock.toISOString();
    if (this.#kind === 'Instant') return iso.replace('.000', '');
    const [date, time] = iso.replace(/(?:(?::00)?\.000)?Z$/, '').split('T') as [string, string];
    const texts = { Year: date.slice(0, -6), YearMonth: date.slice(0, -3), LocalDate: date, LocalTime: time };
    return this.#kind === 'LocalDateTime' ? `${date}T${time}` : texts[this.#kind];
  }

  toJSON(): string {
    return this.toString();
  }
}

export function clockOf([year, month, day, hour = 0, minute = 0, second = 0, milli = 0]: readonly number[]): Date {
  const clock = new Date(0);
  clock.setUTCFullYear(year!, month! - 1, day);
  clock.setUTCHours(hour, minute, second, milli);
  return Number.isNaN(clock.getTime()) ? fail('names a date or a time that does not exist.') : clock;
}

function fieldsOf(clock: Date): number[] {
  const date = [clock.getUTCFullYear(), clock.getUTCMonth() + 1, clock.getUTCDate()];
  return [...date, clock.getUTCHours(), clock.getUTCMinutes(), clock.getUTCSeconds(), clock.getUTCMilliseconds()];
}

/** Making a format takes far longer than a hit. The map stays small, as there are only some hundred zone names. */
const formats = new Map<string, Intl.DateTimeFormat>();

function offsetOf(moment: Date, zone: string | undefined): number {
  if (zone === undefined || Number.isNaN(moment.getTime())) return -60_000 * moment.getTimezoneOffset();
  const fixed = /^(?:Z|(?:UTC|GMT)?(?:([+-])(\d\d?)(?::(\d\d))?(?::(\d\d))?)?)$/;
  const [, sign, hours = 0, minutes = 0, seconds = 0] = fixed.exec(zone) ?? fixed.exec(offsetText(moment, zone)) ?? [];
  return (sign === '-' ? -1000 : 1000) * (3600 * Number(hours) + 60 * Number(minutes) + Number(seconds));
}

/** The result looks like `GMT+09:00`. */
function offsetText(moment: Date, zone: string): string {
  const timeZone = zone.toLowerCase();
  try {
    if (!formats.has(timeZone))
      formats.set(timeZone, new Intl.DateTimeFormat('en-US', { timeZone, timeZoneName: 'longOffset' }));
  } catch {
    fail('names a time zone that does not exist.');
  }
  return formats
    .get(timeZone)!
    .formatToParts(moment)
    .find(({ type }) => type === 'timeZoneName')!.value;
}
