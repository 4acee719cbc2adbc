import type { Dialect } from './parse/tokens';
import type { Statement } from './parse/tree';
import type { Result } from './rules/result';

/** A reply is what a driver knows when a statement has ended. */
export interface Reply {
  /** A `refused` statement got the server's error. A `lost` one may have run, or may be running still. */
  readonly outcome: 'done' | 'refused' | 'lost';
  /** The server has told this of the connection's transaction. With `renewed`, the next statement begins another. */
  readonly state: 'idle' | 'open' | 'renewed' | undefined;
  /** This is asked only for a statement of one command. */
  readonly result?: () => Result | undefined;
}

/** An error says nothing of the transaction, though its statement may have begun or ended one. That is `unsure`. */
export type TransactionState = 'idle' | 'open' | 'unsure';

/** This says what a statement has done to the writes of its connection so far, its own included. */
export interface Consequence {
  readonly mayHaveCommitted: boolean;
  /** The writes are either committed or undone. */
  readonly areSettled: boolean;
  readonly next: TransactionState;
}

/** The server's word on the transaction counts. The statement's text fills in where there is none, or it is ambiguous. */
export function consequenceOf(
  { control, changesSchema, procedures }: Statement,
  { outcome, state }: Reply,
  before: TransactionState,
  dialect: Dialect,
): Consequence {
  const isMySql = dialect === 'mysql';
  const isEnding = control === 'commit' || control === 'rollback' || (isMySql && control === 'begin');
  // In PostgreSQL even a commit that fails ends the transaction.
  const hasEnded = isEnding && (outcome === 'done' || !isMySql);
  const controlsInside = control === 'several' || (isMySql && (changesSchema || procedures.length > 0));
  // A connection that has lost an answer may never tell its state again.
  const staysIdle = before === 'idle' && (!controlsInside || outcome === 'lost');
  const areSettled = hasEnded || (state ? state !== 'open' : staysIdle);
  const isUndone = control === 'rollback' && outcome === 'done' && before !== 'unsure';
  const mayHaveCommitted = !isUndone && (areSettled || isEnding || controlsInside || before === 'unsure');
  if (state) return { mayHaveCommitted, areSettled, next: state === 'idle' ? 'idle' : 'open' };
  const next = areSettled ? 'idle' : controlsInside || (isMySql && outcome !== 'done') ? 'unsure' : before;
  return { mayHaveCommitted, areSettled, next };
}
