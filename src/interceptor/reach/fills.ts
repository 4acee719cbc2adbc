import type { CacheCore, Terms } from '../../cache/core';
import { mistake } from '../../config/options';
import { readerTemplate } from '../../keys';
import { distinctBy, union } from '../../lists';
import { isObject } from '../../objects';
import { CONDITION, evaluate, isComplete, KEY, STORAGE, TAGS, VARIANT } from '../evaluate/evaluate';
import { invocationOf, withResult, type Invocation } from '../evaluate/invocation';
import { mayTake } from '../method/arguments';
import { keyClassName, methodsOf } from '../method/cached-method';
import type { Operation } from '../method/operation';
import type { Reader } from '../method/registry';
import { fieldMatches, hasId, plainly } from '../method/results';
import { lookupIn } from './convention';
import { readersBeside, readsCache } from './readers';
import type { Subject } from './subjects';

/** A destination is a key that is to get a put's value. */
export interface Destination {
  readonly key: string;
  readonly terms: Terms;
  /** `reader` is the template of the default-keyed method that reads the key. */
  readonly reader: string | undefined;
}

/** A put's own options decide these terms. */
type PutTerms = Pick<Terms, 'ttl' | 'tags' | 'variant'>;

/** A put is finished once its method has returned. */
export interface FinishedPut {
  readonly operation: Operation;
  readonly invocation: Invocation;
  readonly subject: Subject;
  readonly terms: PutTerms;
}

/** The value goes to the put's own key, and to the keys of the readers it is meant for. The others are only evicted. */
export function destinationsOf(put: FinishedPut, core: CacheCore): readonly Destination[] {
  const { operation, invocation, subject, terms } = put;
  const filled: Destination[] = [];
  let ownTags = terms.tags;
  for (const reader of readersBeside(invocation)) {
    const { method, target } = reader;
    const args = subject.askedAs.findLast(({ length }) => mayTake(method, length));
    const asked = args && withResult(invocationOf(method, target, args), invocation.result);
    if (!asked || method.isOverriddenIn(target) || !readsCache(reader.operation, asked, core)) continue;
    // An entry that lost its reader's tags would outlive their eviction.
    const shared = reader.operation.formulas.tags && evaluate(reader.operation, asked, KEY | TAGS);
    if (shared?.key === subject.key) ownTags = union(ownTags, shared.tags);
    const destination = isMeantFor(put, reader, asked, core)
      ? destinationIn(reader.operation, asked, terms)
      : undefined;
    if (destination) filled.push(destination);
  }
  const ofReaders = distinctBy(filled, ({ key }) => key);
  // Nothing reads a writer's own default key.
  if (filled.some(({ key }) => key === subject.key) || (operation.hasDefaultKey && filled.length > 0)) return ofReaders;
  const ownTerms = { ttl: terms.ttl, tags: ownTags, variant: terms.variant };
  return [{ key: subject.key, terms: ownTerms, reader: templateOf(operation, invocation) }, ...ofReaders];
}

/** Each method that `updates` names must read one of the put's caches. */
export function checkUpdates({ declaration, place, fixedCaches }: Operation, invocation: Invocation): void {
  for (const name of declaration.updates ?? []) {
    const readers = methodsOf(invocation.target).filter(({ declarations }) =>
      declarations.some(({ kind }) => kind === 'cacheable'),
    );
    const method = readers.find((each) => each.name === name);
    if (!method) {
      const known = union(readers.map((each) => each.name)).join(', ') || 'none';
      throw mistake(
        place,
        `updates "${name}", which is not a @Cacheable method of its class. The class has: ${known}.`,
      );
    }
    const isElsewhere = ({ fixedCaches: read }: Operation) =>
      read && fixedCaches && !read.some((core) => fixedCaches.includes(core));
    if (method.currentPlan().reads.every(isElsewhere))
      throw mistake(place, `updates "${name}", which reads none of its caches. Give both the same cacheNames.`);
  }
}

function isMeantFor(put: FinishedPut, { method, operation }: Reader, asked: Invocation, core: CacheCore): boolean {
  const { updates } = put.operation.declaration;
  if (operation.kind === 'batch') return false;
  if (updates) return updates.includes(method.name);
  if (operation.formulas.key) return false;
  const { method: writer, target } = put.invocation;
  if (method === writer && !put.operation.formulas.key) return true;

  const { args, result } = asked;
  const { results } = method;
  if (results.isEmpty ? mayBeStatus(result) : !results.include(result)) return false;
  const names = method.parameters()?.names.slice(0, args.length) ?? [];
  // User 1 of team 7 is no answer to `find(teamId)` for 1.
  if (isObject(result) && names.some((name, at) => name && fieldMatches(result, name, args[at]) === false))
    return false;
  if (!results.isEmpty && hasId(result, args[0])) {
    // A user's manager is a user too, but has another id.
    if (!results.hasGivenAskedId) return false;
    if (!results.hasGivenOthers && args.length === 1) return true;
  }

  const lookup = lookupIn(method.name, { cacheName: core.name, className: keyClassName(target), putName: writer.name });
  const takesId = args.length === 1 && plainly(names[0] ?? '') === 'id';
  const field = lookup?.field ?? (takesId ? 'id' : undefined);
  // A row that has an `email` is no answer to `getEmail`.
  if (!lookup || (isObject(result) && fieldMatches(result, lookup.noun, undefined) !== undefined)) return false;
  return field === undefined || hasField(asked, field);
}

/** Many writes return one of these to say how they went, so it counts only for a reader that has returned its like. */
function mayBeStatus(result: unknown): boolean {
  return isObject(result) ? Array.isArray(result) : typeof result !== 'string';
}

/** A row that lacks the field, as TypeORM's `UpdateResult` lacks an id, is not what the reader looks up. */
function hasField({ method, args, result }: Invocation, field: string): boolean {
  const matches = args.map((arg) => (isObject(result) ? fieldMatches(result, field, arg) : undefined));
  if (matches[0] !== undefined) return matches.includes(true);
  return plainly(field) === 'id' && (!isObject(result) || method.results.include(result));
}

/** The entry is the reader's, so the reader's options hold for it too. */
function destinationIn(operation: Operation, asked: Invocation, terms: PutTerms): Destination | undefined {
  const evaluation = evaluate(operation, asked, CONDITION | KEY | VARIANT | STORAGE | TAGS);
  const { key, variant, ttl, tags, isVetoed } = evaluation;
  if (key === undefined || variant === undefined || isVetoed || !isComplete(evaluation)) return undefined;
  const lifetime = terms.ttl === undefined ? operation.lifetime : undefined;
  const allTags = tags ? union(terms.tags, tags) : terms.tags;
  return {
    key,
    terms: { ttl: terms.ttl ?? ttl, tags: allTags, variant, lifetime },
    reader: templateOf(operation, asked),
  };
}

export function templateOf({ hasDefaultKey }: Operation, { method, target, args }: Invocation): string | undefined {
  return hasDefaultKey ? readerTemplate(method.keyName(target), args) : undefined;
}
