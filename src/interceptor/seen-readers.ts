import type { Engine } from '../cache/engine';
import type { CachedMethod } from './cached-method';
import type { Call } from './call';
import { typeOf } from './metadata';

/** A method that has read a cache through a user's generator. */
interface SeenReader {
  readonly method: CachedMethod;
  /** The prototype or the class, as an instance must not be kept alive. */
  readonly target: object;
}

/** Classes can be made without end. */
const MOST_READERS = 1000;

const seen = new WeakMap<Engine, Map<string, SeenReader>>();

/** Lets this process's writers in other classes ask the generator for the reader's keys. */
export function noteReader({ source, target }: Call, engine: Engine): void {
  const name = source.keyName(target);
  let readers = seen.get(engine);
  if (!readers) seen.set(engine, (readers = new Map<string, SeenReader>()));
  if (readers.has(name) || readers.size >= MOST_READERS) return;
  const isClass = typeOf(target) === target;
  readers.set(name, { method: source, target: isClass ? target : (Object.getPrototypeOf(target) as object) });
}

export function seenReaders(engine: Engine): SeenReader[] {
  return [...(seen.get(engine)?.values() ?? [])];
}
