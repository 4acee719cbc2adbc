import { fail } from '../../error';
import { Time, UNITS, type Unit } from './time';

const LETTERS: Record<string, Unit> = {
  y: 'YEARS',
  u: 'YEARS',
  M: 'MONTHS',
  d: 'DAYS',
  H: 'HOURS',
  m: 'MINUTES',
  s: 'SECONDS',
  S: 'MILLIS',
};

/** This is Java's `DateTimeFormatter`, limited to patterns of numbers such as `yyyy-MM-dd'T'HH`. */
export class Formatter {
  readonly #pattern: string;

  constructor(pattern: string) {
    this.#pattern = pattern;
  }

  format(value: unknown): string {
    const time = value instanceof Time ? value : Time.from('LocalDateTime', value);
    return this.#pattern.replace(/'((?:[^']|'')*)'|([a-zA-Z])\2*/g, (run, quoted?: string) =>
      quoted === undefined ? fieldText(time, run) : quoted.replaceAll("''", "'") || "'",
    );
  }
}

function fieldText(time: Time, run: string): string {
  const unit = LETTERS[run.charAt(0)];
  if (!unit || run.startsWith('MMM')) {
    fail('has a date pattern that is not supported. It may hold yyyy, yy, MM, dd, HH, mm, ss, SSS and quoted text.');
  }
  const digits = String(Time.open(time, unit).fields[UNITS.indexOf(unit)]);
  if (unit === 'MILLIS') return digits.padStart(3, '0').padEnd(run.length, '0').slice(0, run.length);
  const padded = digits.padStart(run.length, '0');
  return unit === 'YEARS' && run.length === 2 ? padded.slice(-2) : padded;
}
