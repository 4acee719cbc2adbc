// Both MySQL drivers hand on what the server says in these forms.

/** These are the bits of a MySQL server's status. */
const IN_TRANSACTION = 1;
const AUTOCOMMIT = 2;

export function stateOf(status: number): 'idle' | 'open' | 'renewed' {
  return status & IN_TRANSACTION ? 'open' : status & AUTOCOMMIT ? 'idle' : 'renewed';
}

/** An error that the server has sent has a number, and leaves the connection usable. */
export function outcomeOf(error: unknown): 'refused' | 'lost' {
  const { errno = 0, fatal } = error as { errno?: number; fatal?: boolean };
  return errno >= 1000 && errno < 45_000 && !fatal ? 'refused' : 'lost';
}

/** A write's answer has these fields. */
export function countsOf(answer: unknown): { count: number | undefined; insertId: unknown } {
  const { affectedRows, insertId } = answer as { affectedRows?: number; insertId?: unknown };
  return { count: affectedRows, insertId };
}
