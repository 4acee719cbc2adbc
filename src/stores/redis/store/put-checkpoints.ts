import type { Checkpoint } from '../../../cache/store';
import type { LogStart, PutKind } from '../log/write-log';
import type { CacheParts } from './parts';
import type { Stamp } from './stamps';

/** This says where a put's call stands in its cache's generations, its cache's log and the log of tags. */
export interface PutStart {
  readonly stamp: Stamp;
  readonly writes: LogStart;
  readonly tags: LogStart | undefined;
}

export interface PutCheckpoint extends Checkpoint {
  /** It resolves once Redis has answered, with `undefined` if the put can only evict. It never rejects. */
  readonly start: Promise<PutStart | undefined>;
}

/** This class takes the checkpoints of one cache's puts, whose methods do not wait for Redis. */
export class PutCheckpoints {
  /** Until Redis has answered one put, this process has had no chance to make the cache's log and stamp. */
  private isAnswered = false;

  constructor(private readonly parts: CacheParts) {}

  take(tagged: boolean, hasValue: boolean): PutCheckpoint {
    const kind = hasValue ? 'ready' : this.isAnswered ? 'later' : 'first';
    return { tagsAt: undefined, start: this.parts.retries.track(this.ask(tagged, kind).catch(() => undefined)) };
  }

  private async ask(tagged: boolean, kind: PutKind): Promise<PutStart | undefined> {
    const { log, name, stamps, tags } = this.parts;
    const [stamp, writes, tagStart] = await Promise.all([
      stamps.start(kind),
      log.start(kind),
      // A later put with tags would have to evict if it found no log of tags.
      tagged ? tags.start(name, kind) : this.isAnswered ? undefined : tags.openLog(),
    ]);
    this.isAnswered = true;
    return stamp && { stamp, writes, tags: tagStart };
  }
}
