import { asInteger, asString, wrongType } from '../../values/convert';
import { capitalize } from '../beans';
import { methods, type Statics } from '../methods';
import { Formatter } from './formatter';
import { clockOf, type Kind, KINDS, Time, type Unit, UNITS } from './time';

const DAY = 86_400_000;
const WEEKDAYS = 'SUNDAY MONDAY TUESDAY WEDNESDAY THURSDAY FRIDAY SATURDAY'.split(' ');
const MONTHS = 'JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER'.split(' ');

export const STEPS = [...UNITS, 'WEEKS'] as const;

const field = (unit: Unit) => (time: Time) => Time.open(time, unit).fields[UNITS.indexOf(unit)]!;
const millis = (time: Time) => Time.open(time, 'DAYS').clock.getTime();
const convert = (kind: Kind, needs: Unit) => (time: Time) => new Time(kind, Time.open(time, needs).fields);

function asUnit(value: unknown): Unit {
  return UNITS.find((unit) => unit === value) ?? wrongType(value, 'a ChronoUnit');
}

function plus(time: Time, amount: number, step: unknown): Time {
  if (step === 'WEEKS') return plus(time, 7 * amount, 'DAYS');
  const at = UNITS.indexOf(asUnit(step));
  const { kind, fields } = Time.open(time, UNITS[at]);
  fields[at]! += amount;
  // A month after the 31st of January is the last of February.
  if (at <= 1) fields[2] = Math.min(fields[2]!, clockOf([fields[0]!, fields[1]! + 1, 0]).getUTCDate());
  return new Time(kind, fields);
}

const withField = (unit: Unit) => (time: Time, value: unknown) => {
  const { kind, fields } = Time.open(time, unit);
  return Time.of(kind, fields.with(UNITS.indexOf(unit), asInteger(value)));
};

/** These are the methods `plusDays`, `minusDays` and so on. */
const SHIFTS = Object.fromEntries(
  STEPS.flatMap((step) => [
    [`plus${capitalize(step.toLowerCase())}`, (time: Time, amount: unknown) => plus(time, asInteger(amount), step)],
    [`minus${capitalize(step.toLowerCase())}`, (time: Time, amount: unknown) => plus(time, -asInteger(amount), step)],
  ]),
);

export const TIME_METHODS = methods<Time>({
  ...SHIFTS,
  plus: (time, amount, step) => plus(time, asInteger(amount), step),
  minus: (time, amount, step) => plus(time, -asInteger(amount), step),
  withDayOfMonth: withField('DAYS'),
  withHour: withField('HOURS'),
  withMinute: withField('MINUTES'),
  withSecond: withField('SECONDS'),
  truncatedTo(time, unit) {
    const { kind, fields } = Time.open(time);
    return Time.of(kind, fields.slice(0, UNITS.indexOf(asUnit(unit)) + 1));
  },

  getYear: field('YEARS'),
  getValue: field('YEARS'),
  getMonthValue: field('MONTHS'),
  getMonth: (time) => MONTHS[field('MONTHS')(time) - 1],
  getDayOfMonth: field('DAYS'),
  getDayOfWeek: (time) => WEEKDAYS[new Date(millis(time)).getUTCDay()],
  getDayOfYear: (time) => Math.floor((millis(time) - clockOf([field('YEARS')(time), 1, 0]).getTime()) / DAY),
  getHour: field('HOURS'),
  getMinute: field('MINUTES'),
  getSecond: field('SECONDS'),
  toEpochDay: (time) => Math.floor(millis(time) / DAY),
  toEpochMilli: (time) => instantOf(time),
  getEpochSecond: (time) => Math.floor(instantOf(time) / 1000),

  toLocalDate: convert('LocalDate', 'DAYS'),
  toLocalTime: convert('LocalTime', 'HOURS'),
  atStartOfDay: (time) => convert('LocalDateTime', 'DAYS')(convert('LocalDate', 'DAYS')(time)),
  format: (time, formatter) =>
    formatter instanceof Formatter ? formatter.format(time) : wrongType(formatter, 'a DateTimeFormatter'),

  isBefore: (time, other) => time.compareTo(other) < 0,
  isAfter: (time, other) => time.compareTo(other) > 0,
  isEqual: (time, other) => time.compareTo(other) === 0,
});

/** A local time is no moment until it has a zone. */
function instantOf(time: Time): number {
  return Time.open(time).kind === 'Instant' ? millis(time) : wrongType(time, 'an Instant');
}

/** The result holds the static methods of one of java.time's classes. */
export function timeStatics(kind: Kind): Statics {
  const [first, last] = KINDS[kind];
  const shared: Statics = {
    now: [0, 1, (zone) => Time.at(kind, new Date(), zone === undefined ? undefined : asString(zone))],
    parse: (text) => Time.from(kind, text),
    from: (value) => Time.from(kind, value),
  };
  if (kind === 'Instant') return { ...shared, ofEpochMilli: (value) => Time.at(kind, new Date(asInteger(value))) };
  const of = (...fields: unknown[]) => Time.of(kind, [...Array<undefined>(first), ...fields.map(asInteger)]);
  // Java wants the fields down to the minute, and takes the second too.
  return { ...shared, of: [Math.min(last, 4) - first + 1, Math.min(last, 5) - first + 1, of] };
}

export const FORMATTER: Statics = { ofPattern: [1, 2, (pattern) => new Formatter(asString(pattern))] };

export const FORMATTERS = {
  BASIC_ISO_DATE: new Formatter('yyyyMMdd'),
  ISO_DATE: new Formatter('yyyy-MM-dd'),
  ISO_LOCAL_DATE: new Formatter('yyyy-MM-dd'),
};
