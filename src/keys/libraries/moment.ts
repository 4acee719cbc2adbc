interface Moment {
  _z?: { name: string } | null;
  valueOf(): number;
  utcOffset(): number;
  isLocal(): boolean;
  locale(): string;
}

interface Duration {
  _months: number;
  _days: number;
  _milliseconds: number;
  locale(): string;
}

/** A moment also holds the text that it was parsed from, and its locale's functions. */
export function moment(value: object): object | undefined {
  if (Object.hasOwn(value, '_isAMomentObject')) {
    const it = value as Moment;
    // The offset of a local time in UTC is -0, which `|| 0` turns into 0.
    const offset = it.utcOffset() || 0;
    return { time: it.valueOf(), offset, zone: it._z?.name ?? (it.isLocal() ? 'local' : 'fixed'), locale: it.locale() };
  }
  if (!['_months', '_days', '_milliseconds', '_locale'].every((name) => Object.hasOwn(value, name))) return undefined;
  const it = value as Duration;
  return { months: it._months, days: it._days, milliseconds: it._milliseconds, locale: it.locale() };
}
