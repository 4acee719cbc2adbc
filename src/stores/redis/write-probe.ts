import { newId } from '../../cache/ids';
import type { Commands } from './commands/commands';
import { RedisFault } from './link/redis-fault';
import type { Names } from './names';
import { format, KIND, newGeneration } from './store/format';

/** This is long enough for the read, and bounds the key's life if the removal fails. */
const LIFETIME = 60_000;

/** This class finds out whether a value can be stored and read back, by the commands that entries take. */
export class WriteProbe {
  /** This is true once any try has come to an answer. */
  isKnown = false;
  /** This says why the last such try failed. */
  fault: RedisFault | undefined;
  private running: Promise<void> | undefined;

  constructor(
    private readonly names: Names,
    private readonly commands: Commands,
  ) {}

  /** This method never rejects. */
  check(): Promise<void> {
    return (this.running ??= this.storeAndRead()
      .then(
        () => this.conclude(undefined),
        // An outage is the link's to tell.
        (fault: RedisFault) => (fault.outage ? undefined : this.conclude(fault)),
      )
      .finally(() => (this.running = undefined)));
  }

  private conclude(fault: RedisFault | undefined): void {
    this.isKnown = true;
    this.fault = fault;
  }

  private async storeAndRead(): Promise<void> {
    const { script, reads } = this.commands;
    const id = newId();
    const key = `${this.names.probe}:${id}`;
    const text = format(KIND.pin, newGeneration(), id);
    await script.run('swap', key, '', text, LIFETIME);
    const read = await reads.get(key);
    await script.run('swap', key, id, '', '');
    if (String(read) === text) return this.readClock();
    const message = `Redis did not give back a value that it had just stored. Check that no proxy sends reads to a replica, and that maxmemory leaves room.`;
    throw new RedisFault('forgetful', message, false);
  }

  private async readClock(): Promise<void> {
    const [time] = await this.commands.script.run('time', this.names.tagLog);
    if (time !== 0) return;
    const outcome = 'so puts only evict, tagged values are not stored, and strict caches serve no hits';
    const message = `Redis does not let scripts call TIME, ${outcome}. Allow TIME, or use Redis 6.2 or later.`;
    throw new RedisFault('denied', message, false);
  }
}
