/**
 * A call only ever moves down this list, and may skip steps. Each of the last three ends it while its loads may go on.
 *
 * - `calling`: the caller is still inside the call, so a method that starts now is on time.
 * - `waiting`: the caller has its promise and has gone on, so the method will start late.
 * - `running`: the method has begun.
 * - `answered`: the caller has an old value, and a reload goes on.
 * - `timed out`: the caller got an old value at `hardTimeout`.
 * - `failed`: the caller got an error, or has aborted.
 */
export type Phase = keyof typeof RANKS;

const RANKS = { calling: 0, waiting: 1, running: 2, answered: 3, 'timed out': 3, failed: 3 };

export function advance(call: { phase: Phase }, phase: Phase): void {
  if (RANKS[phase] > RANKS[call.phase]) call.phase = phase;
}

export function hasEnded({ phase }: { readonly phase: Phase }): boolean {
  return RANKS[phase] > RANKS.running;
}
