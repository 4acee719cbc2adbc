import type { MaybePromise } from '../../../contracts';
import { boundKey } from '../../../keys';
import { chunks, type Commands } from '../commands/commands';
import { MOST_NAMES, TRUSTS_ALL } from '../commands/log-script';
import type { LogReply, Step } from '../commands/script-functions';
import { ServerClock, type Moment } from './server-clock';

export const NAMES_PER_CALL = 128;

/** This says where a put's call stands in a log. */
export interface LogStart {
  readonly call: Moment;
  /** No note up to this position overlaps the put. It is 0 if no such position is known. */
  readonly known: number;
  /** The position holds for this connection alone. Another server may give the same one to new notes. */
  readonly connection: unknown;
  /**
   * A log that was made up to this position is trusted to hide no write, which docs/internals/protocol.md describes
   * as the gap of a first put. A put that runs no method has `TRUSTS_ALL`.
   */
  readonly trust: number;
}

/** A log is asked about a put in these terms. */
export interface LoggedPut {
  readonly names: readonly string[];
  readonly since: LogStart;
}

/** This is the answer to the puts of one note. */
export interface Noted {
  /** This tells for each put whether one of its names may have been written since its call. */
  readonly overlaps: readonly boolean[];
  readonly position: number;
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
    return this.commands.script.run('position', this.key);
  }

  written(since: number, names: readonly string[]): Promise<boolean> {
    const ask = (part: string[]) =>
      this.commands.script.run('written', this.key, JSON.stringify([[since, 0, 0, ...part]]));
    return Promise.all(chunks(names.map(memberOf), NAMES_PER_CALL).map(ask)).then((all) => all.includes(1));
  }

  /** This method records what is known at a put's call. With `hasValue`, the put runs no method. */
  start(hasValue: boolean): LogStart {
    const { position = 0, connection } = this.last ?? {};
    return { call: this.clock.now(), known: position, connection, trust: hasValue ? TRUSTS_ALL : 0 };
  }

  /** This method also makes the log if there is none, while a process's first put runs. */
  async startFirst(hasValue: boolean): Promise<LogStart> {
    const start = this.start(hasValue);
    const [, position] = await this.ask(() => this.commands.script.run('check', this.key, '[]'));
    this.clock.narrow(start.call);
    return hasValue ? this.resume(start, position) : { ...start, trust: position };
  }

  now(): Moment {
    return this.clock.now();
  }

  /** This method gives the start of a load that began at `call` with no position. It has the gap of a first put. */
  async startAt(call: Moment): Promise<LogStart> {
    const { trust } = await this.startFirst(false);
    this.clock.narrow(call);
    return { call, known: 0, connection: undefined, trust };
  }

  /** A put that nothing has overlapped up to a position can go on from there. */
  resume(start: LogStart, position: number): LogStart {
    return { ...start, known: position, connection: this.connection() };
  }

  /** This method tells whether one of the names may have been written since a put's call. */
  async overlaps(since: LogStart, names: readonly string[]): Promise<boolean> {
    const check = (part: string[]) =>
      this.ask(() => this.commands.script.run('check', this.key, this.spell([{ names: part, since }])));
    const replies = await Promise.all(chunks(names, NAMES_PER_CALL).map(check));
    return this.isOverlap(Math.max(0, ...replies.map((reply) => reply[2]!)), since);
  }

  async note(names: readonly string[]): Promise<void> {
    if (names.length > MOST_NAMES) return this.noteEverything();
    const note = (part: string[]) => this.ask(() => this.commands.script.run('note', this.key, JSON.stringify(part)));
    await Promise.all(chunks(names.map(memberOf), NAMES_PER_CALL).map(note)).catch(() => this.remove());
  }

  /**
   * This method notes puts that share no name, and answers for each as `overlaps` would have just before. The `stores`
   * run in the same script call, and their replies come last.
   */
  async notePuts(puts: readonly LoggedPut[], stores: readonly Step[] = []): Promise<[Noted, unknown[]]> {
    const note: Step = ['notePuts', this.key, this.spell(puts), Math.max(Math.floor(this.clock.now().earliest), 0)];
    let replies: unknown[] = [];
    const [, position, ...times] = await this.ask(() =>
      this.commands.script.runAlone([note, ...stores]).then((all) => (replies = all)[0] as LogReply),
    );
    const answers = puts.map(({ since }, at) => this.isOverlap(times[at]!, since));
    const overlaps = answers.every((each) => typeof each === 'boolean')
      ? answers
      : await Promise.all(answers.map((each) => Promise.resolve(each)));
    return [{ overlaps, position }, replies.slice(1)];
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

  private spell(puts: readonly LoggedPut[]): string {
    const connection = this.connection();
    const lists = puts.map(({ names, since }) => {
      const earliest = this.clock.hasSteppedSince(since.call) ? 0 : Math.max(Math.floor(since.call.earliest), 0);
      const list: (number | string)[] = [since.connection === connection ? since.known : 0, earliest, since.trust];
      for (const name of names) list.push(memberOf(name));
      return list;
    });
    return JSON.stringify(lists);
  }

  private isOverlap(writtenAt: number, { call }: LogStart): MaybePromise<boolean> {
    // After a setback, a log that was lost and made again can repeat the positions of the old one.
    if (this.clock.wasSetBackSince(call)) return true;
    if (writtenAt === 0 || (writtenAt < call.earliest && !this.clock.hasSteppedSince(call))) return false;
    return this.clock.hadPassed(writtenAt, call).then((isOlder) => !isOlder);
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

const memberOf = (name: string) => `=${boundKey(name)}`;
