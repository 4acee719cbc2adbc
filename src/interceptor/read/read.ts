import type { CacheCore } from '../../cache/core';
import { isPut, limitOf, type Lifetime, type TtlLimit } from '../../cache/lifetime';
import { hasLeftItsPartition } from '../../cache/partitions';
import { ABSENT } from '../../cache/read/look';
import { hasEnded } from '../../cache/read/phase';
import type { Loader, Query, StoreOptions } from '../../cache/read/query';
import { lackOfTags } from '../../cache/read/usability';
import { settle, type Steps } from '../../cache/steps';
import type { Entry, Scalar } from '../../cache/store';
import { describe, mistake } from '../../config/options';
import { hasAborted, type Flat } from '../../keys';
import { NONE, union } from '../../lists';
import { isObject } from '../../objects';
import type { Call } from '../call';
import { diagnose } from '../diagnostics';
import { OperationContext } from '../evaluate/context';
import { evaluate, KEY, orThrow, STORAGE, TAGS, VARIANT, type Evaluation } from '../evaluate/evaluate';
import { hasIterator, withResult, type Invocation } from '../evaluate/invocation';
import { defaultKeyOf } from '../evaluate/key-text';
import { methodsOf } from '../method/cached-method';
import type { Operation } from '../method/operation';
import { definedReaders } from '../method/registry';

const MOST_INHERITED = 64;

/** A read needs these members of the loader that runs its method. */
export interface ReadOwner {
  readonly call: Call;
  readonly again: Loader<Query> | undefined;
  /** `onValue` hears of each value that the method has given. */
  onValue?(value: unknown): void;
}

/** A read is a `@Cacheable` in one call, or one id of a batch. With no caches, it is not cached. */
export class Read implements Query {
  readonly caller: Call;
  readonly variant: string | undefined;
  readonly keyName: string | undefined;
  readonly flat: Flat | undefined;
  /** An option or a generator gave this value for the key. */
  readonly given: unknown;
  /** A read is unstorable if its key has changed, or the method has shown that its value cannot be trusted. */
  unstorable = false;
  /** The field turns false once the `exists` option has said that there is nothing to load. */
  exists = true;
  private text: string | undefined;
  /** The read was evaluated when the method began, as the method may go on to change its own arguments. */
  private beforeMethod: Evaluation | undefined = undefined;
  /** The key came to this at the method's first `await`. It is kept only if the method may outlive the call. */
  private atFirstAwait: Evaluation | undefined = undefined;
  /** The replaced entry had these tags. Without them, calls that share a key but not their tags would never hit. */
  private inheritedTags: readonly string[] | undefined = undefined;

  constructor(
    private readonly owner: ReadOwner,
    readonly operation: Operation,
    readonly invocation: Invocation,
    readonly caches: readonly CacheCore[],
    atCall?: Partial<Pick<Evaluation, 'key' | 'variant' | 'flat' | 'given'>>,
    readonly argument?: Scalar,
  ) {
    this.caller = owner.call;
    this.text = atCall?.key;
    this.variant = atCall?.variant;
    this.flat = atCall?.flat;
    this.given = atCall?.given;
    this.keyName = atCall && operation.hasDefaultKey ? invocation.method.keyName(invocation.target) : undefined;
  }

  /** A hit by `argument` needs no key. */
  get key(): string {
    return (this.text ??= defaultKeyOf(this.operation, this.invocation));
  }

  get args(): readonly unknown[] {
    return this.invocation.args;
  }

  /** Until the reader has returned something, it may yet come to refuse what a put has stored. */
  get identity(): object | undefined {
    const isSettled = this.argument !== undefined && !this.invocation.method.results.isEmpty;
    return isSettled ? this.operation.identity : undefined;
  }

  get again(): Loader<Query> | undefined {
    return this.owner.again;
  }

  get sync(): boolean {
    return this.operation.declaration.sync ?? true;
  }

  get refresh(): boolean {
    return this.caller.scope?.reads === 'refresh';
  }

  get servesStale(): boolean {
    return true;
  }

  get takesAbsent(): boolean {
    return this.operation.kind === 'batch';
  }

  get tagged(): boolean {
    return this.operation.formulas.tags !== undefined;
  }

  earlyTags(): readonly string[] | undefined {
    return this.evaluate(this.invocation, TAGS).tags;
  }

  *mayExist(): Steps<boolean> {
    const { operation, invocation, caches } = this;
    const { exists } = operation.formulas;
    if (!exists || this.refresh || caches.length === 0) return true;
    const answer = yield* settle(exists(new OperationContext(operation, invocation, caches, true)));
    if (typeof answer === 'boolean') return (this.exists = answer);
    throw mistake(operation.place, `exists must return true or false, not ${describe(answer)}.`);
  }

  limitIn(core: CacheCore): TtlLimit | undefined {
    const { limits, lifetime = core.lifetime, hasDefaultKey } = this.operation;
    if (!core.remote || lifetime.longest === Infinity) return undefined;
    const { name } = this.invocation.method;
    return limits.get(core) ?? limits.set(core, limitFor(core, lifetime, hasDefaultKey, name)).get(core);
  }

  /** An entry may be from before the method had its tags, or from a put whose value this method would never give. */
  refuses({ id, tags, home }: Entry, value: unknown): string | undefined {
    const { invocation } = this;
    if (this.tagged && !home) {
      const wanted = this.evaluate(value === ABSENT ? invocation : withResult(invocation, value), TAGS).tags;
      const lack = lackOfTags(wanted, tags);
      this.inheritedTags = lack && tags.length <= MOST_INHERITED ? tags : undefined;
      if (lack) return lack;
    }
    if (value === ABSENT) return undefined;
    if (isPut(id)) return this.mayReturn(value) ? undefined : 'a put stored another kind of value';
    if (invocation.method.results.isEmpty) this.noteResult(value);
    return undefined;
  }

  /** `checkKey` tells whether the key has changed since the call. If so, nothing is stored under it. */
  checkKey(): boolean {
    return this.caches.length > 0 && !this.keyHolds() && (this.unstorable = true);
  }

  /** The result is true if the arguments that the method would get give another key than those of the call did. */
  hasLostItsArguments(): boolean {
    return this.operation.keysFromArguments && this.evaluate(this.asMethodSees(), KEY).key !== this.key;
  }

  noteMethodStart(): void {
    if (!this.tagged || !this.args.some(isObject) || hasIterator(this.invocation)) return;
    this.beforeMethod ??= this.evaluate(this.asMethodSees(), TAGS);
  }

  noteFirstAwait(): void {
    if (this.caches.length > 0 && this.args.some(isObject))
      this.atFirstAwait = this.evaluate(this.asMethodSees(), KEY | VARIANT);
  }

  warnOfChangedKey(): void {
    diagnose(this.operation, this.invocation, { kind: 'changed key', inBackground: hasEnded(this.caller) });
  }

  storeOptionsFor(value: unknown): StoreOptions | undefined {
    const { caller, caches, operation, invocation } = this;
    const isAsync = caller.source.returns === 'promise';
    this.owner.onValue?.(value);
    if (isAsync) for (const core of caches) core.hasAsyncWriter = true;
    else if (caller.remote) return undefined;
    const canTell = hasEnded(caller) || (isAsync && this.readsItsTarget()) || this.hasLeftItsPartition();
    if (canTell && !this.unstorable && this.checkKey()) this.warnOfChangedKey();
    if (this.unstorable || caller.unstorable || this.args.some(hasAborted)) return undefined;
    this.noteResult(value);
    if (this.keyName !== undefined)
      for (const core of caches) diagnose(operation, invocation, { kind: 'loaded', core });
    return this.optionsFor(value);
  }

  /** A reader that throws for some ids, as a check of access does, is no plain lookup. */
  onFailure(): void {
    this.invocation.method.results.hasGivenOthers = true;
  }

  /** A reader with a `key` may have arguments that are not safe to read, and no put fills it by its ids. */
  private noteResult(value: unknown): void {
    this.invocation.method.results.note(value, this.operation.formulas.key ? NONE : this.args);
  }

  private optionsFor(value: unknown): StoreOptions {
    const { operation, variant, beforeMethod } = this;
    const absent = value === undefined && this.takesAbsent;
    const invocation = absent ? this.asMethodSees() : withResult(this.asMethodSees(), value);
    const { isVetoed, needsResult, ttl, tags, missingInTags } = orThrow(this.evaluate(invocation, STORAGE | TAGS));
    // The method may have taken the property off its argument.
    const wasSound = beforeMethod?.tags && beforeMethod.missingInTags === undefined;
    if (missingInTags !== undefined && !wasSound && !absent)
      diagnose(operation, invocation, { kind: 'missing property', option: 'tags', property: missingInTags });
    const veto = isVetoed
      ? 'unless is true'
      : needsResult
        ? 'the id has no row, and unless, ttl or tags reads the result'
        : undefined;
    const allTags = tags && union(tags, beforeMethod?.tags, this.inheritedTags);
    return { veto, ttl, tags: allTags, absent, variant, lifetime: operation.lifetime };
  }

  /** A put has to be just like what a default-keyed reader returns, unless it has named that reader. */
  private mayReturn(value: unknown): boolean {
    const { method, target } = this.invocation;
    if (method.results.differPlainlyFrom(value)) return false;
    if (!this.operation.hasDefaultKey || !method.results.contradict(value)) return true;
    return methodsOf(target).some(({ declarations }) =>
      declarations.some(({ updates }) => updates?.includes(method.name)),
    );
  }

  /** A change to an object argument may be the method's own, and a user's function is called only when needed. */
  private readsItsTarget(): boolean {
    const { declaration, keysFromArguments } = this.operation;
    return !keysFromArguments && !!declaration.key && 'expression' in declaration.key && !this.args.some(isObject);
  }

  private hasLeftItsPartition(): boolean {
    const { caller, caches } = this;
    return caller.partitions !== undefined && caches.some((core) => hasLeftItsPartition(core, caller));
  }

  private keyHolds(): boolean {
    const { operation, caches, atFirstAwait } = this;
    if (this.hasLeftItsPartition()) return false;
    const keyMayChange = !operation.keysFromArguments || this.args.some(isObject);
    if (!keyMayChange && operation.fixedCaches) return true;
    const now = evaluate(operation, this.invocation, keyMayChange ? KEY | VARIANT : 0);
    const isNow = ({ key, variant }: Pick<Evaluation, 'key' | 'variant'>) => key === now.key && variant === now.variant;
    if (keyMayChange && (now.key === undefined || !(isNow(this) || (atFirstAwait && isNow(atFirstAwait)))))
      return false;
    const isSame = ({ name, faults }: CacheCore, at: number) =>
      name === caches[at]!.name && faults === caches[at]!.faults;
    return now.caches.length === caches.length && now.caches.every(isSame);
  }

  private asMethodSees(): Invocation {
    return this.caller.asMethodSees(this.invocation);
  }

  private evaluate(invocation: Invocation, parts: number): Evaluation {
    return evaluate(this.operation, invocation, parts, this.caches);
  }
}

/** Entries under an explicit key may come from the other readers that share it, whose TTLs are as good as `own`. */
function limitFor(core: CacheCore, own: Lifetime, hasDefaultKey: boolean, name: string): TtlLimit | undefined {
  const sharing = () => (hasDefaultKey ? [] : definedReaders(core, (method) => method.name !== name));
  const others = () =>
    sharing().filter(({ operation }) => !operation.hasDefaultKey && operation.fixedCaches?.includes(core));
  return limitOf(own, core.lifetime, () => others().map(({ operation }) => operation.lifetime ?? core.lifetime));
}
