import { boundKey } from '../../../keys';
import { chunks, type Commands } from '../commands/commands';
import { LOG_LIFETIME, MOST_NAMES } from '../commands/log-script';
import type { LogReply, Step } from '../commands/script-functions';
import { ServerClock, type Moment } from './server-clock';

const NAMES_PER_CALL = 100;

/**
 * A put's kind says how much it may take on trust.
 * - A `later` put trusts nothing. What Redis cannot show to be from before the call counts as an overlap.
 * - A `first` put trusts that a log or stamp which has only now been made hides no write. docs/consistency.md
 *   describes this gap.
 * - A `ready` put had its value before the call and runs no method, so it starts wherever Redis is when it answers.
 */
export type PutKind = 'later' | 'first' | 'ready';

/** This says where a put's call stands in a log. */
export interface LogStart {
  readonly call: Moment;
  /** Every note up to this position is from before the call. It is 0 if no such position is known. */
  readonly known: number;
  /** The log had this position when it was asked, beside the method. */
  readonly asked: number;
  readonly trustsBirth: boolean;
}

/**
 * This class keeps the names that were written lately, in a sorted set by position. What the log has forgotten counts
 * as written, so it may be trimmed or removed at any time.
 */
export class WriteLog {
  private readonly clock: ServerClock;
  /** Redis last told this position, over the connection that `connection` stands for. */
  private last: { position: number; connection: unknown } | undefined;

  constructor(
    private readonly key: string,
    private readonly commands: Commands,
  ) {
    this.clock = new ServerClock(key, commands.script);
  }

  /** This method gives the position to a load, which waits for it before its method runs. */
  position(): Promise<number> {
    return this.commands.script.run('position', this.key, LOG_LIFETIME);
  }

  written(since: number, names: readonly string[]): Promise<boolean> {
    const answers = listsOf(names).map((list) => this.commands.script.run('written', this.key, since, list));
    return Promise.all(answers).then((all) => all.includes(1));
  }

  /** This method records what is known at a put's call, and asks for the rest while the put's method runs. */
  async start(kind: PutKind): Promise<LogStart> {
    const { last } = this;
    const call = this.clock.now();
    const [, asked] = await this.ask(() => this.commands.script.run('open', this.key, LOG_LIFETIME));
    this.clock.narrow(call);
    // Another server may have an older copy of the log, and would give the same positions to new notes.
    const stands = last !== undefined && last.connection === this.connection() && last.position <= asked;
    const known = kind === 'ready' ? asked : stands ? last.position : 0;
    return { call, known, asked, trustsBirth: kind === 'first' };
  }

  /** This method tells whether one of the names may have been written since a put's call. */
  async overlaps(start: LogStart, names: readonly string[]): Promise<boolean> {
    const check = (list: string) => this.ask(() => this.commands.script.run('check', this.key, spell(start), list));
    return this.showsOverlap(start, await Promise.all(listsOf(names).map(check)));
  }

  /** This method notes a write. For a put, it also answers as `overlaps` would have just before. */
  async note(names: readonly string[], start?: LogStart): Promise<boolean> {
    if (names.length > MOST_NAMES) return this.noteEverything().then(() => true);
    const since = start ? spell(start) : '';
    const note = (list: string) => this.ask(() => this.commands.script.run('note', this.key, since, list));
    let replies: LogReply[];
    try {
      replies = await Promise.all(listsOf(names).map(note));
    } catch {
      return this.remove().then(() => true);
    }
    return !start || this.showsOverlap(start, replies);
  }

  async noteEverything(): Promise<void> {
    await this.ask(() => this.commands.script.run('noteEverything', this.key)).catch(() => this.remove());
  }

  /**
   * This method does what `noteEverything` does, in one round trip with a step on another key, and gives that step's
   * reply.
   */
  async noteEverythingBeside(step: Step): Promise<unknown> {
    let other!: Promise<unknown>;
    const noted = this.ask(() => {
      const replies = this.commands.script.runSideBySide(['noteEverything', this.key], step);
      other = replies[1]!;
      return replies[0] as Promise<LogReply>;
    });
    return (await Promise.all([other, noted.catch(() => this.remove())]))[0];
  }

  /** A server that is full, or denies scripts, can still forget. */
  private async remove(): Promise<void> {
    await this.commands.send('unlink', this.key);
  }

  private showsOverlap({ call }: LogStart, replies: readonly LogReply[]): boolean | Promise<boolean> {
    const times = replies.map(([, , writtenAt]) => writtenAt);
    // After a setback, a log that was lost and made again can repeat the positions of the old one.
    if (times.includes(-1) || this.clock.wasSetBackSince(call)) return true;
    const latest = Math.max(0, ...times);
    return latest > 0 && this.clock.hadPassed(latest, call).then((isOlder) => !isOlder);
  }

  private async ask(send: () => Promise<LogReply>): Promise<LogReply> {
    const reply = await this.clock.read(send);
    this.last = { position: reply[1], connection: this.connection() };
    return reply;
  }

  /** Each connection learns its server's traits anew. */
  private connection(): unknown {
    return this.commands.link.serverOf(this.key)?.traits;
  }
}

function listsOf(names: readonly string[]): string[] {
  return chunks(names.map(boundKey), NAMES_PER_CALL).map((part) => JSON.stringify(part));
}

function spell({ known, asked, trustsBirth }: LogStart): string {
  return `${known} ${asked} ${trustsBirth ? 1 : 0}`;
}
