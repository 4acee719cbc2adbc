import { blank, defines, lacking, type LibraryType } from './library';

// The locale and the zone are tables that all instances share, so they go by name. The rest is ordinary properties.

interface Localized {
  locale(): string;
  locale(name: string): unknown;
}

interface Moment extends Localized {
  /** `_f` is the format that the moment was parsed with. After a failure it can be a function, such as `ISO_8601`. */
  _f?: unknown;
  _z?: { readonly name: string } | null;
  /** moment-timezone adds this method. */
  tz?(name: string): Moment;
}

interface MomentClass {
  new (config: { _d: Date }): Moment;
  readonly prototype: Moment;
}

export const MOMENT: LibraryType<Moment, MomentClass, [locale: string, zone?: string]> = {
  name: 'moment:Moment',
  matches: (prototype) => defines(prototype, 'creationData', 'isDST', 'localeData'),
  covers: (key, { _f, _z }) =>
    key === '_locale' || (key === '_z' && !!_z) || (key === '_f' && typeof _f === 'function'),
  encode: (moment) => (moment._z ? [moment.locale(), moment._z.name] : [moment.locale()]),
  decode([locale, zone], Moment) {
    const moment = localized(Moment, locale);
    if (zone === undefined) return moment;
    moment._z = new Moment({ _d: new Date(0) }).tz?.(zone)._z;
    return moment._z?.name === zone ? moment : lacking(`the zone ${zone}`);
  },
};

export const MOMENT_DURATION: LibraryType<Localized, { readonly prototype: Localized }, string> = {
  name: 'moment:Duration',
  matches: (prototype) => defines(prototype, '_bubble', 'humanize', 'localeData'),
  covers: (key) => key === '_locale',
  encode: (duration) => duration.locale(),
  decode: (locale, Duration) => localized(Duration, locale),
};

function localized<Value extends Localized>(maker: { readonly prototype: Value }, locale: string): Value {
  const value = blank(maker);
  value.locale(locale);
  // For a locale that is not loaded, moment takes another in silence.
  return value.locale() === locale ? value : lacking(`the locale ${locale}`);
}
