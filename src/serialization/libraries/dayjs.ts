import { blank, defines, lacking, type LibraryType } from './library';

interface Dayjs {
  $L: string;
  /** With an `$offset`, `$d` is not the instant: it is a date whose local time reads as the time in that zone. */
  $d: Date;
  $u?: boolean;
  $offset?: number;
  $x?: { $localOffset?: number };
  /** `init` works out the fields from `$d`. */
  init(): void;
  $locale(): unknown;
  valueOf(): number;
}

type State = Pick<Dayjs, '$L' | '$d' | '$u' | '$offset' | '$x'>;
type Data = [state: State, instant: number, writersOffset: number];

const STATE = ['$L', '$d', '$u', '$offset', '$x'] as const;
const COVERED = new Set<unknown>([...STATE, '$y', '$M', '$D', '$W', '$H', '$m', '$s', '$ms']);
const MINUTE = 60_000;

/** A Day.js value's properties depend on the zone of the process, so a process in another zone works them out anew. */
export const DAYJS: LibraryType<Dayjs, { readonly prototype: Dayjs }, Data> = {
  name: 'dayjs:Dayjs',
  matches: (prototype) => defines(prototype, '$utils', '$locale', '$set', 'init'),
  covers: (key) => COVERED.has(key),
  encode(day) {
    const state = Object.fromEntries(STATE.filter((key) => key in day).map((key) => [key, day[key]]));
    return [state as State, day.valueOf(), day.$d.getTimezoneOffset()];
  },
  decode([state, instant, writersOffset], Dayjs) {
    const day = Object.assign(blank(Dayjs), state);
    const isElsewhere = !Object.is(day.$d.getTimezoneOffset(), writersOffset);
    if (isElsewhere && day.$offset !== undefined && !day.$u) moveHere(day, writersOffset);
    day.init();
    if (!day.$locale()) lacking(`the locale ${day.$L}`);
    return Object.is(day.valueOf(), instant) ? day : lacking("the writer's time zone");
  },
  alsoStoredAs: (day) => [day],
};

function moveHere(day: Dayjs, writersOffset: number): void {
  const clock = new Date(day.$d.getTime() - writersOffset * MINUTE).toISOString();
  // Without the Z the text is read as local time. If daylight saving skips that time here, the instant is wrong.
  day.$d = new Date(clock.slice(0, -1));
  if (day.$x?.$localOffset !== undefined) day.$x = { ...day.$x, $localOffset: day.$d.getTimezoneOffset() };
}
