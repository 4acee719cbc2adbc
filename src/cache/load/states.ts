// The table below says what a call does about one key in one cache. docs/internals/architecture.md explains each
// row, and `Lookup` carries them out.

/** Each state lists the events that can be seen in it, and the state that follows each. */
export const TRANSITIONS = {
  reading: { value: 'done', 'stale value': 'reloading', 'no value': 'missed', 'unwanted value': 'skipped' },
  missed: {
    vacancy: 'leasing',
    load: 'joined',
    circle: 'missed',
    lease: 'waiting',
    'other lease': 'sharing',
    'own load': 'loading',
    transaction: 'loading',
    write: 'loading',
    'no store': 'loading',
  },
  leasing: { granted: 'loading', refused: 'reading', lease: 'waiting', 'no store': 'missed' },
  sharing: { granted: 'loading', refused: 'reading', 'no store': 'missed' },
  waiting: { over: 'reading', abandoned: 'reading', timeout: 'reading' },
  joined: {
    value: 'done',
    over: 'reading',
    'unshared value': 'reading',
    error: 'reading',
    overload: 'failed',
    timeout: 'reading',
    'no store': 'missed',
  },
  reloading: { granted: 'loading', refused: 'done', 'no store': 'done' },
} as const;

type Table = typeof TRANSITIONS;
export type State = keyof Table | 'loading' | 'done' | 'skipped' | 'failed';
export type Event<S extends keyof Table = keyof Table> = S extends unknown ? keyof Table[S] : never;

/**
 * Patience says whose loads a caller will wait for, from most to least. With `one more`, the caller shares the next
 * load's failure.
 */
const PATIENCE = ['anyone', 'this process', 'one more', 'nobody'] as const;
export type Patience = (typeof PATIENCE)[number];

/** Patience only ever shrinks, which is why no caller waits for ever. */
const PATIENCE_AFTER: Partial<Record<Event, Patience>> = {
  circle: 'this process',
  abandoned: 'this process',
  timeout: 'this process',
  // The failure may have been that caller's own, such as a lost connection. The rest try once more, together.
  error: 'one more',
  'unshared value': 'nobody',
};

export interface Position {
  readonly state: State;
  readonly patience: Patience;
}

/** `mayWait` is false for a caller that holds another lease, or owes a plain value. */
export function next({ state, patience }: Position, event: Event, mayWait: boolean): Position {
  const to = (TRANSITIONS as Partial<Record<State, Partial<Record<Event, State>>>>)[state]?.[event];
  if (!to) throw new Error(`A lookup that is ${state} cannot see ${event}.`);
  if (event === 'error' && patience === 'one more') return { state: 'failed', patience };
  if (to === 'waiting' && !(mayWait && patience === 'anyone')) return { state: 'sharing', patience };
  const after = PATIENCE_AFTER[event];
  return { state: to, patience: after && PATIENCE.indexOf(after) > PATIENCE.indexOf(patience) ? after : patience };
}
