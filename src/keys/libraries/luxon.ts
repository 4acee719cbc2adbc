/** A `DateTime` and its locale work out these fields on first use. A new one has the values given here. */
const UNUSED = {
  weekData: null,
  localWeekData: null,
  weekdaysCache: { format: {}, standalone: {} },
  monthsCache: { format: {}, standalone: {} },
  meridiemCache: null,
  eraCache: {},
  fastNumbersCached: null,
};

/** A Luxon value has the key of a new one, whatever has been asked of it since. */
export function luxon(value: object): object | undefined {
  const has = (name: string) => Object.hasOwn(value, name);
  if (!has('isLuxonDateTime') && !(has('weekdaysCache') && has('fastNumbersCached'))) return undefined;
  return { ...value, ...Object.fromEntries(Object.entries(UNUSED).filter(([name]) => has(name))) };
}
