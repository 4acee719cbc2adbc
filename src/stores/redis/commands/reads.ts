import { append } from '../../../lists';
import type { Link } from '../link/link';
import type { RedisFault } from '../link/redis-fault';
import type { Server } from '../link/server';
import { Batcher } from './batcher';

export type Bytes = Buffer | null;

export interface Read {
  readonly key: string;
  /** This is a second key that many reads want, such as a cache's stamp. */
  readonly beside: string | undefined;
  /** On one server, these further keys are all read at the same instant. */
  readonly others: readonly string[];
  /** This callback must not throw. */
  resolve(value: Bytes, beside: Bytes, others: readonly Bytes[]): void;
  reject(fault: unknown): void;
}

const KEYS_PER_BATCH = 32;
/** A read's further keys hold little and are often shared, so this many weigh as one. */
const OTHERS_PER_KEY = 8;
export const NO_OTHERS: readonly never[] = [];

/**
 * This records where a batch last had a key, by the key's last two characters. A `Map` here would slow every hit by a
 * tenth.
 */
const lastPlaces = new Int32Array(256);

/**
 * This class collects the keys that a batch of reads wants. Repeats are nearly always merged, so Redis sends a hot key
 * once for all.
 */
class Wanted {
  readonly keys: string[] = [];
  /** For each read, this lists where `keys` has its key, the key beside it or else -1, and each of the others. */
  private readonly places: number[] = [];
  /** Each read's places start at these indexes. */
  private readonly starts: number[] = [];

  /** This method gives whether its key is a new one. */
  add({ key, beside, others }: Read): boolean {
    const count = this.keys.length;
    const place = this.placeOf(key);
    this.starts.push(this.places.length);
    this.places.push(place, beside === undefined ? -1 : this.placeOf(beside));
    for (let index = 0; index < others.length; index++) this.places.push(this.placeOf(others[index]!));
    return place === count;
  }

  answer(read: Read, index: number, values: readonly Bytes[]): void {
    const { places } = this;
    const first = this.starts[index]!;
    const beside = places[first + 1]!;
    const others = read.others.length > 0 ? this.valuesAt(first + 2, read.others.length, values) : NO_OTHERS;
    read.resolve(values[places[first]!] as Bytes, beside < 0 ? null : (values[beside] as Bytes), others);
  }

  /** This method gives the first of a read's keys that has no value, if any. */
  lacking(index: number, values: readonly (Bytes | undefined)[]): number | undefined {
    const { places, starts } = this;
    for (let at = starts[index]!; at < (starts[index + 1] ?? places.length); at++) {
      if (places[at]! >= 0 && values[places[at]!] === undefined) return places[at];
    }
    return undefined;
  }

  private valuesAt(from: number, count: number, values: readonly Bytes[]): Bytes[] {
    const found = new Array<Bytes>(count);
    for (let at = 0; at < count; at++) found[at] = values[this.places[from + at]!] as Bytes;
    return found;
  }

  private placeOf(key: string): number {
    const { keys } = this;
    const slot = (key.charCodeAt(key.length - 1) + 10 * key.charCodeAt(key.length - 2)) & 255;
    const place = lastPlaces[slot]!;
    return place < keys.length && keys[place] === key ? place : (lastPlaces[slot] = keys.push(key) - 1);
  }
}

/** This class reads strings with `MGET`, to which a key of another type is simply missing. */
export class Reads {
  /** These requests are waiting, and leave before the next read. */
  readonly ahead = new Set<{ flush(): void }>();
  private readonly batcher: Batcher<Read>;
  private wanted = new Wanted();

  constructor(private readonly link: Link) {
    this.batcher = new Batcher(KEYS_PER_BATCH, (reads, done) => {
      const { wanted } = this;
      this.wanted = new Wanted();
      if (this.ahead.size > 0) for (const requests of this.ahead) requests.flush();
      if (link.readsAcross) this.sendTogether(reads, wanted, done);
      else this.sendApart(reads, wanted, done);
    });
  }

  add(read: Read): void {
    this.batcher.add(read, (this.wanted.add(read) ? 1 : 0) + Math.floor(read.others.length / OTHERS_PER_KEY));
  }

  get(key: string): Promise<Bytes> {
    return new Promise((resolve, reject) => this.add({ key, beside: undefined, others: NO_OTHERS, resolve, reject }));
  }

  flush(): void {
    this.batcher.flush();
  }

  private sendTogether(reads: Read[], wanted: Wanted, done: () => void): void {
    this.mget(wanted.keys).then(
      (values) => {
        done();
        for (let index = 0; index < reads.length; index++) wanted.answer(reads[index]!, index, values);
      },
      (fault: unknown) => {
        done();
        for (const read of reads) read.reject(fault);
      },
    );
  }

  /**
   * Keys rarely share a slot, and a command for several is refused while their slot migrates. A read waits only for the
   * servers that have its keys.
   */
  private sendApart(reads: Read[], wanted: Wanted, done: () => void): void {
    const { keys } = wanted;
    const byServer = new Map<Server | undefined, number[]>();
    keys.forEach((key, place) => append(byServer, this.link.serverOf(key), place));
    const [values, faults] = [new Array<Bytes>(keys.length), new Map<number, unknown>()];
    const open: (Read | undefined)[] = reads;
    let left = byServer.size;
    const answerSome = () => {
      if (--left === 0) done();
      open.forEach((read, index) => {
        const lacking = read && wanted.lacking(index, values);
        if (!read || (lacking !== undefined && !faults.has(lacking))) return;
        open[index] = undefined;
        if (lacking === undefined) wanted.answer(read, index, values);
        else read.reject(faults.get(lacking));
      });
    };
    for (const [server, places] of byServer) void this.readFrom(server, places, keys, values, faults).then(answerSome);
  }

  /** This method puts a value or a fault in each of the `places`. */
  private async readFrom(
    server: Server | undefined,
    places: readonly number[],
    keys: readonly string[],
    values: Bytes[],
    faults: Map<number, unknown>,
  ): Promise<unknown> {
    const args = places.map((place) => keys[place]!);
    try {
      const replies = (await server?.send({ name: 'mget', args, binary: true, each: true }, true)) as
        Bytes[][] | undefined;
      if (replies) return places.forEach((place, at) => (values[place] = replies[at]![0] as Bytes));
    } catch (fault) {
      const isDown = (fault as RedisFault).outage && this.link.serverOf(args[0]!) === server;
      if (isDown) return places.forEach((place) => faults.set(place, fault));
    }
    // The link knows how to follow each key to where it has gone.
    const follow = (place: number) =>
      this.mget([keys[place]!]).then(
        ([value]) => (values[place] = value as Bytes),
        (fault: unknown) => faults.set(place, fault),
      );
    return Promise.all(places.map(follow));
  }

  private mget(keys: string[]): Promise<Bytes[]> {
    return this.link.send(keys[0]!, { name: 'mget', args: keys, binary: true }) as Promise<Bytes[]>;
  }
}
