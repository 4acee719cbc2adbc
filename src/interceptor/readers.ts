import type { Engine } from '../cache/engine';
import { isForeign } from '../memory/foreign-cache';
import { methodsOf, type CachedMethod } from './cached-method';
import { Call } from './call';
import type { Operation } from './operation';
import type { Subject } from './subjects';
import { Task } from './task';

/** A read operation in a writer's own class. */
export interface Reader {
  readonly method: CachedMethod;
  readonly operation: Operation;
}

/** A reader's options were not written for a writer's arguments, and its mistakes are for its own calls to report. */
export function attempt<T>(ask: () => T): T | undefined {
  try {
    return ask();
  } catch {
    return undefined;
  }
}

export function readersBeside({ target }: Call): Reader[] {
  return methodsOf(target).flatMap((method) =>
    (attempt(() => method.currentPlan().operations) ?? [])
      .filter(({ kind }) => kind === 'cacheable' || kind === 'batch')
      .map((operation) => ({ method, operation })),
  );
}

/** The keys under which the class's readers may hold the subject, where the store cannot work them out. */
export function generatedKeys(writer: Call, readers: readonly Reader[], engine: Engine, subject: Subject): string[] {
  // A store knows its default-keyed readers, but a user's cache cannot remember them from one process to the next.
  const asked = readers.filter(
    ({ operation }) => operation.generator ?? (operation.hasDefaultKey && isForeign(engine)),
  );
  if (asked.length === 0) return [];
  const candidates = subject.askedAs.flatMap(spellings);
  return asked.flatMap((reader) =>
    candidates.flatMap((args) => {
      const task = takes(reader, args.length, 0) ? imagine(writer, reader, engine, args) : undefined;
      return attempt(() => task?.readKey()) ?? [];
    }),
  );
}

/** The class's reads that a put's value may answer. */
export function readsOf(writer: Call, readers: readonly Reader[], engine: Engine, subject: Subject): Task[] {
  return readers
    .filter(({ method }) => !method.isOverriddenIn(writer.target))
    .flatMap((reader) =>
      subject.askedAs
        .filter((args) => takes(reader, args.length, reader.method.original.length))
        .flatMap((args) => imagine(writer, reader, engine, args) ?? []),
    );
}

function takes({ method }: Reader, count: number, least: number): boolean {
  // An optional parameter looks like any other once compiled, until a call leaves it out.
  if (method.arities.has(count)) return true;
  const parameters = method.parameters();
  const most = !parameters || parameters.rest || parameters.incomplete ? Infinity : parameters.names.length;
  return count >= least && count <= most;
}

/** The reader as if it were called with these arguments, if it would then read this cache. */
function imagine(writer: Call, { method, operation }: Reader, engine: Engine, args: readonly unknown[]) {
  const caches = attempt(() => operation.cachesFor(writer.target, method.name, args));
  const isSame = (other: Engine) =>
    other === engine || (isForeign(other) && isForeign(engine) && other.name === engine.name);
  if (!caches?.some(isSame)) return undefined;
  return new Task(new Call(method, writer.target, writer.target, [...args]), operation, caches, args);
}

/** The arguments, and the same with numbers as text or text as numbers: `'1'` from a route must reach `find(1)`. */
function spellings(args: readonly unknown[]): (readonly unknown[])[] {
  const asText = args.map((arg) => (typeof arg === 'number' ? `${arg}` : arg));
  const asNumbers = args.map((arg) => (typeof arg === 'string' && `${Number(arg)}` === arg ? Number(arg) : arg));
  return [args, ...[asText, asNumbers].filter((other) => other.some((arg, index) => arg !== args[index]))];
}
