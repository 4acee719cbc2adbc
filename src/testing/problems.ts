import { events, type CacheEvents } from '../observe/events';
import { isSuppressed, listenToWarnings } from '../observe/warnings';

/** A failure lists this many problems in its message. */
const MOST_LISTED = 20;

/** `Problems` collects the mismatches, warnings and faults of one test. */
export class Problems {
  /** A problem that repeats is listed once. */
  private readonly byMessage = new Map<string, Error>();
  private readonly stopListening: () => void;

  constructor(private readonly suppressed: readonly string[]) {
    events.error.subscribe(this.onFault);
    // A fault is heard whether or not it is warned of.
    this.stopListening = listenToWarnings((code, line) => code === 'fault' || this.note(code, new Error(line)));
  }

  add(error: Error): void {
    if (!this.byMessage.has(error.message)) this.byMessage.set(error.message, error);
  }

  /** The result is the failure that the problems come to, if there were any. */
  end(): Error | undefined {
    events.error.unsubscribe(this.onFault);
    this.stopListening();
    const errors = [...this.byMessage.values()];
    if (errors.length === 0) return undefined;
    const lines = errors.slice(0, MOST_LISTED).map(({ message }) => `\n- ${message}`);
    const count = errors.length === 1 ? 'a problem' : `${errors.length} problems`;
    return new AggregateError(errors, `enableTestCaching found ${count}:${lines.join('')}`);
  }

  private readonly onFault = ({ error, operation, cacheName }: CacheEvents['hotspring:error']) => {
    const where = cacheName === undefined ? '' : ` in cache ${JSON.stringify(cacheName)}`;
    this.note(
      'fault',
      new Error(`The operation ${operation} failed${where}: ${error.message} [fault]`, { cause: error }),
    );
  };

  private note(code: string, error: Error): void {
    if (!this.suppressed.includes(code) && !isSuppressed(code)) this.add(error);
  }
}
