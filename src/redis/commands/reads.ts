import type { Link } from '../link/link';
import { Batcher } from './batcher';

export type Bytes = Buffer | null;

export interface Read {
  readonly key: string;
  /** A second key that many reads want, such as a cache's stamp. It is fetched once for each batch. */
  readonly beside: string | undefined;
  /** Must not throw. */
  resolve(value: Bytes, beside: Bytes): void;
  reject(fault: unknown): void;
}

const KEYS_PER_BATCH = 32;

/** Reads strings with `MGET`, to which a key of another type is simply missing. */
export class Reads {
  private readonly batcher: Batcher<Read>;
  /** The keys of the batch that is being gathered, each with its place. Redis sends a hot key once for all its readers. */
  private places = new Map<string, number>();

  constructor(private readonly link: Link) {
    this.batcher = new Batcher(KEYS_PER_BATCH, (reads, done) => {
      const { places } = this;
      this.places = new Map();
      if (link.sharded) this.sendApart(reads, done);
      else this.sendTogether(reads, places, done);
    });
  }

  add(read: Read): void {
    const { places } = this;
    const isNew = !places.has(read.key);
    if (isNew) places.set(read.key, places.size);
    this.batcher.add(read, isNew ? 1 : 0);
  }

  get(key: string): Promise<Bytes> {
    return new Promise((resolve, reject) => this.add({ key, beside: undefined, resolve, reject }));
  }

  private sendTogether(reads: Read[], places: Map<string, number>, done: () => void): void {
    for (const { beside } of reads) if (beside !== undefined && !places.has(beside)) places.set(beside, places.size);
    this.mget([...places.keys()]).then(
      (values) => {
        done();
        for (const read of reads) {
          const beside = read.beside === undefined ? null : values[places.get(read.beside)!];
          read.resolve(values[places.get(read.key)!] as Bytes, beside as Bytes);
        }
      },
      (fault: unknown) => {
        done();
        for (const read of reads) read.reject(fault);
      },
    );
  }

  /** Keys rarely share a slot, and a command for several is refused while their slot migrates. */
  private sendApart(reads: Read[], done: () => void): void {
    const replies = new Map<string, Promise<Bytes[]>>();
    const fetch = (key: string) => replies.get(key) ?? replies.set(key, this.mget([key])).get(key)!;
    for (const read of reads) {
      Promise.all([fetch(read.key), read.beside === undefined ? undefined : fetch(read.beside)]).then(
        ([value, beside]) => read.resolve(value[0] ?? null, beside?.[0] ?? null),
        (fault: unknown) => read.reject(fault),
      );
    }
    void Promise.allSettled(replies.values()).then(done);
  }

  private mget(keys: string[]): Promise<Bytes[]> {
    return this.link.send(keys[0]!, { name: 'mget', args: keys, binary: true }) as Promise<Bytes[]>;
  }
}
