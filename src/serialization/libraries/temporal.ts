import type { LibraryType } from './library';

interface Value {
  readonly [field: string]: unknown;
  toString(options?: object): string;
}

interface Maker {
  new (...parts: unknown[]): Value;
  from(text: string): Value;
}

const UNITS = 'years months weeks days hours minutes seconds milliseconds microseconds nanoseconds'.split(' ');
const ISO_DATE = /^([+-]?\d+)-(\d\d)-(\d\d)\[u-ca=(.+)\]$/;

/** The type may be native or polyfilled. A value is stored as text, unless `partsOf` gives constructor arguments. */
function temporal(name: string, partsOf?: (value: Value) => unknown[]): LibraryType<Value, Maker, string | unknown[]> {
  return {
    name: `Temporal:${name}`,
    matches: (prototype) =>
      Object.getOwnPropertyDescriptor(prototype, Symbol.toStringTag)?.value === `Temporal.${name}`,
    // Polyfills add a read-only text for debuggers.
    covers: (key, value) => Object.getOwnPropertyDescriptor(value, key)!.writable === false,
    encode: partsOf ?? ((value) => value.toString()),
    decode: (data, maker) => (typeof data === 'string' ? maker.from(data) : new maker(...data)),
  };
}

/** A month or a day of the year stands on a whole date, which `equals` compares and `from` would replace. */
function dateUnder(value: Value) {
  const [, year, month, day, calendar] = ISO_DATE.exec(value.toString({ calendarName: 'always' }))!;
  return { year: Number(year), month: Number(month), day: Number(day), calendar };
}

export const TEMPORAL = [
  temporal('Instant'),
  temporal('PlainDate'),
  temporal('PlainTime'),
  temporal('PlainDateTime'),
  temporal('PlainYearMonth', (value) => {
    const { year, month, day, calendar } = dateUnder(value);
    return [year, month, calendar, day];
  }),
  temporal('PlainMonthDay', (value) => {
    const { year, month, day, calendar } = dateUnder(value);
    return [month, day, calendar, year];
  }),
  // The text of a `ZonedDateTime` rounds the offset to minutes.
  temporal('ZonedDateTime', (value) => [
    value.epochNanoseconds,
    value.timeZoneId ?? String(value.timeZone),
    value.calendarId ?? String(value.calendar),
  ]),
  // The text of a `Duration` would turn 1,500 milliseconds into a second and a half.
  temporal('Duration', (value) => UNITS.map((unit) => value[unit])),
];
