import type { MaybePromise } from '../../contracts';
import { shared } from '../../shared';
import type { CacheCore } from '../core';
import type { Caller } from '../read/query';
import type { Steps } from '../steps';
import type { Hit } from './compare';

/** A writer's call is going to change these caches, and perhaps evict tags. */
export interface WriterCall {
  readonly caller: Caller;
  readonly caches: readonly CacheCore[];
  readonly evictsTags: boolean;
}

/** While the test kit is on, it checks every hit in place of `verify`. */
export interface HitChecker {
  noteHit(hit: Hit): void;
  /** The result is the call's answer, once the hits that were noted for it have been checked. */
  check<T>(caller: Caller, answer: MaybePromise<T>): MaybePromise<T>;
  /** The steps are those of a writer's call, which may explain a difference while they run. */
  runWriter(writer: WriterCall, steps: Steps<unknown>): Steps<unknown>;
}

export const testKit = shared<{ checker: HitChecker | undefined }>('test kit', { checker: undefined });
