import type { CacheCore } from '../../cache/core';
import { describe } from '../../config/options';
import { reachOfArguments } from '../../keys';
import { union } from '../../lists';
import { warnOnce } from '../../observe/warnings';
import type { Invocation } from '../evaluate/invocation';
import type { CachedMethod } from '../method/cached-method';
import type { Operation } from '../method/operation';
import { fellowReaders, type Reader } from '../method/registry';
import type { Subject } from '../reach/subjects';
import { describeShapes, hasOutline, outlinesOf, shapesOf, shapesOfKey, type Shape } from './key-shapes';
import { ReaderKeys, type WrittenKey } from './reader-keys';

// The functions here warn of writes that reach nothing that this process's readers would store.

/** A write is idle if none of its keys reaches anything, as it may list keys for calls that have yet to be made. */
interface KeyedWrite {
  readonly operation: Operation;
  readonly method: CachedMethod;
  readonly keys: readonly WrittenKey[];
}

/** A record has the readers that have used a cache, and the writes that wait for another reader's first call. */
interface CacheRecord {
  readonly readers: Set<ReaderKeys>;
  readonly undecided: Map<string, KeyedWrite>;
}

/** A record keeps this many readers and this many writes at most, and this many of a call's keys are checked. */
const MOST = 50;

export const ifElsewhere = (code: string) =>
  `If the @Cacheable method runs in another process, add suppressWarnings: '${code}'.`;

const records = new WeakMap<CacheCore, CacheRecord>();
const readerKeys = new WeakMap<Operation, ReaderKeys>();

function recordOf(core: CacheCore): CacheRecord {
  return records.get(core) ?? records.set(core, { readers: new Set(), undecided: new Map() }).get(core)!;
}

function keysOf(reader: Omit<Reader, 'target'>): ReaderKeys {
  const { operation } = reader;
  return readerKeys.get(operation) ?? readerKeys.set(operation, new ReaderKeys(reader)).get(operation)!;
}

function knownReaders(write: Operation, { eraOfDefinition }: CachedMethod, core: CacheCore): ReaderKeys[] {
  return union([...recordOf(core).readers], fellowReaders(write, core, undefined, eraOfDefinition).map(keysOf));
}

/** A read has used these caches, with its arguments as its key or else with the key that was `given`. */
export function noteKeyRead(
  operation: Operation,
  { method, args }: Invocation,
  caches: readonly CacheCore[],
  given: unknown,
): void {
  const keys = keysOf({ method, operation });
  const shapes = operation.hasDefaultKey ? [shapesOf(args)] : shapesOfKey(given);
  const isNews = shapes.filter((each) => keys.note(each)).length > 0;
  for (const core of caches) {
    const { readers, undecided } = recordOf(core);
    if (readers.size < MOST) readers.add(keys);
    for (const [name, write] of isNews ? undecided : []) if (decide(write, core)) undecided.delete(name);
  }
}

export function warnOfIdleWrite(
  operation: Operation,
  { method }: Invocation,
  core: CacheCore,
  subjects: readonly Subject[],
): void {
  const { undecided } = recordOf(core);
  const { key: single, keys: several } = operation.declaration;
  const outlines = [...(single ? outlinesOf(single, false) : []), ...(several ? outlinesOf(several, true) : [])];
  const all = subjects.slice(0, MOST).map(({ key, printed, askedAs: [asked = []], madeFrom }): WrittenKey => {
    const argumentShapes = madeFrom ? undefined : shapesOf(asked);
    const shapes = argumentShapes && asked.length !== 1 ? [argumentShapes] : shapesOfKey(asked[0]);
    const hasFixedStar = outlines.some((outline) => outline.at(-1)?.endsWith('*') && hasOutline(key, outline));
    return { text: printed ?? key, hasFixedStar, shapes, argumentShapes };
  });
  const starred = all.find(({ hasFixedStar }) => hasFixedStar);
  const write = { operation, method, keys: starred ? [starred] : all };
  if (all.length === 0 || decide(write, core) || undecided.size >= MOST) return;
  undecided.set(operation.place + JSON.stringify(all.map(({ shapes }) => shapes)), write);
}

/** The result is false while a further call of some reader may yet show that it is reached. */
function decide({ operation, method, keys }: KeyedWrite, core: CacheCore): boolean {
  // A generator may make any key, `updates` asks the reader for its own, and the cache's own methods may read any.
  const mayBeAny = operation.generator ?? operation.declaration.updates ?? core.direct.isRead;
  if (mayBeAny && !keys[0]!.text.endsWith('*')) return true;
  const readers = knownReaders(operation, method, core);
  const verdicts = readers.flatMap((reader) => keys.map((key) => reader.isReachedBy(key)));
  if (verdicts.includes(true)) return true;
  if (readers.length === 0 || verdicts.includes(undefined)) return false;
  const [reader, [shapes = []]] = [readers[0]!, keys[0]!.shapes];
  const own = operation.hasDefaultKey && !operation.formulas.keys ? 'its arguments' : 'its key';
  const problem = `matches no entry with ${own} ${describeShapes(shapes)}: ${reader.label} reads cache ${describe(core.name)} with ${reader.describe()}`;
  warnOnce(
    method,
    'idle-write',
    `${operation.place} ${problem}. ${fixFor(shapes, reader.firstShapes)}. ${ifElsewhere('idle-write')}`,
  );
  return true;
}

function fixFor([shape]: readonly Shape[], [read, ...more]: readonly Shape[] = []): string {
  if (shape?.kind === 'pattern')
    return 'A key is never a pattern. Give keyStartsWith the text before the *, or use tags';
  if (shape?.kind === 'list')
    return 'Give a list of several keys to the option keys. If the list is one key, give both methods the same key';
  if (read?.kind === 'object' && more.length === 0 && read.className === '') {
    const example = describeShapes([read]).replace(/,| \}/g, ': …$&');
    return `Give the write a key that returns that object, as in key: ({ args }) => ${example}, or use the same tag on both methods`;
  }
  return 'Give both methods the same key, or use the same tag on both, or evict with allEntries';
}

/** A put with no key evicts the key that its arguments print as, but stores only for readers with default keys. */
export function warnOfIdlePut(put: Operation, { method }: Invocation, core: CacheCore): void {
  const readers = fellowReaders(put, core, undefined, method.eraOfDefinition);
  if (!put.hasDefaultKey || put.declaration.updates || readers.length === 0) return;
  if (readers.some(({ operation }) => operation.hasDefaultKey || operation.generator)) return;
  const problem = `has no key, so no @Cacheable method finds the value that it stores: ${readers[0]!.method.label} reads cache ${describe(core.name)} with an explicit key`;
  warnOnce(method, 'idle-write', `${put.place} ${problem}. Give both methods the same key.`);
}

export function warnOfIdlePrefix(write: Operation, { method }: Invocation, core: CacheCore, prefix: string): void {
  const readers = knownReaders(write, method, core);
  if (readers.length === 0 || core.direct.isUsed || readers.some((reader) => reader.mayStartWith(prefix))) return;
  const problem = `keyStartsWith matches no entry of ${readers[0]!.label}, ${readers[0]!.describeStart()}`;
  const fix = prefix.endsWith('*')
    ? 'A prefix is never a pattern, so leave out the *'
    : 'Give the @Cacheable method a key that starts with the prefix, or use the same tag on both methods';
  warnOnce(method, 'idle-prefix', `${write.place} ${problem}. ${fix}. ${ifElsewhere('idle-prefix')}`);
}

/** A default-keyed read may have had to load, though a value was put for its arguments. */
export function warnOfIdleWarmUp(read: Operation, { method, args }: Invocation, core: CacheCore): void {
  const { puts, isRead } = core.direct;
  if (isRead || puts.size === 0 || !reachOfArguments(args).some((texts) => puts.has(texts.join()))) return;
  if (!fellowReaders(read, core).every(({ operation }) => operation.hasDefaultKey)) return;
  const problem = `does not see what put or putAll stored in cache ${describe(core.name)}, as its default keys start with "${method.label}:"`;
  const fix = `Give the method a key such as '#id', or warm the cache up by calling the method`;
  warnOnce(method, 'idle-warm-up', `${read.place} ${problem}. ${fix}.`);
}
