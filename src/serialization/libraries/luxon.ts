import { defines, type LibraryType, Refusal } from './library';

// An `Interval` is an ordinary instance that holds two `DateTime`s.

interface Zone {
  readonly type: string;
  readonly name: string;
  offset(instant: number): number;
}

interface Value {
  readonly loc: Readonly<Record<'specifiedLocale' | 'numberingSystem' | 'outputCalendar' | 'weekSettings', unknown>>;
  readonly invalid: { readonly reason: string; readonly explanation: string | null } | null;
}

interface DateTime extends Value {
  readonly ts: number;
  readonly zone: Zone;
}

interface Duration extends Value {
  readonly values: object;
  readonly conversionAccuracy: string;
  readonly matrix: object;
}

interface Maker<Made> {
  invalid(reason: string, explanation: string | null): Made;
  fromMillis(instant: number, options: object): Made;
  fromObject(values: object, options: object): Made;
}

type Data<Content> = [content: Content, options: object] | { reason: string; explanation: string | null };

const OF_DATE_TIME = new Set<unknown>('ts _zone loc invalid weekData localWeekData c o isLuxonDateTime'.split(' '));
const OF_DURATION = new Set<unknown>('values loc conversionAccuracy invalid matrix isLuxonDuration'.split(' '));
/** Luxon takes these names for a zone of another type. */
const NOT_IANA = /^(?:utc|gmt$)/i;

export const LUXON_DATE_TIME: LibraryType<DateTime, Maker<DateTime>, Data<number>> = {
  name: 'luxon:DateTime',
  matches: (prototype) => defines(prototype, 'setZone', 'toISOWeekDate', 'reconfigure'),
  covers: (key) => OF_DATE_TIME.has(key),
  encode: (time) => (time.invalid ? { ...time.invalid } : [time.ts, { zone: nameOf(time.zone), ...localeOf(time) }]),
  decode: (data, maker) =>
    Array.isArray(data) ? maker.fromMillis(...data) : maker.invalid(data.reason, data.explanation),
  alsoStoredAs: (time) => [...partsOf(time), time.zone],
};

export const LUXON_DURATION: LibraryType<Duration, Maker<Duration>, Data<object>> = {
  name: 'luxon:Duration',
  matches: (prototype) => defines(prototype, 'shiftTo', 'mapUnits', 'reconfigure'),
  covers: (key) => OF_DURATION.has(key),
  encode(duration) {
    const { invalid, values, conversionAccuracy, matrix } = duration;
    if (invalid) return { ...invalid };
    const usual = (duration.constructor as unknown as Maker<Duration>).fromObject({}, { conversionAccuracy }).matrix;
    return [values, { conversionAccuracy, ...(matrix !== usual && { matrix }), ...localeOf(duration) }];
  },
  decode: (data, maker) =>
    Array.isArray(data) ? maker.fromObject(...data) : maker.invalid(data.reason, data.explanation),
  alsoStoredAs: partsOf,
};

function nameOf(zone: Zone): string | number {
  if (zone.type === 'system') return 'system';
  if (zone.type === 'fixed') return zone.offset(0);
  if (zone.type === 'iana' && !NOT_IANA.test(zone.name)) return zone.name;
  const problem = 'is a Luxon DateTime in a zone that cannot be restored from its name';
  throw new Refusal(problem, 'Return value.setZone(name)', { mayShowHiddenFields: false });
}

/** Only the options that were asked for are kept, as some formats are in English unless a locale was. */
function localeOf({ loc: { specifiedLocale: locale, numberingSystem, outputCalendar, weekSettings } }: Value): object {
  const options = Object.entries({ locale, numberingSystem, outputCalendar, weekSettings });
  return Object.fromEntries(options.filter(([, option]) => option));
}

function partsOf(value: Value): object[] {
  return value.invalid ? [value, value.loc, value.invalid] : [value, value.loc];
}
