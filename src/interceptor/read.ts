import type { CacheCore } from '../cache/core';
import { isPut, limitOf, type Lifetime, type TtlLimit } from '../cache/lifetime';
import { dependenciesOf } from '../cache/load/execution';
import { ABSENT, lackOfTags } from '../cache/load/look';
import type { Query, Verdict } from '../cache/load/query';
import { settle, type Steps } from '../cache/steps';
import type { Entry, Scalar } from '../cache/store';
import { describe, mistake } from '../config/options';
import { argumentsText, boundKey, hasAborted } from '../keys';
import { events } from '../observe/events';
import { warnOnce } from '../observe/warnings';
import { warnIfUnkeyed } from './arguments/unkeyed';
import { isObject, type Call } from './call';
import { warnOfIdleWarmUp } from './reach/idle-writes';
import { mayReturn, noteKind } from './reach/kinds';
import { variantOfClass } from './reach/namesakes';
import { attempt } from './reach/readers';
import { definedReaders, register } from './reach/registry';
import { Task } from './task';

const NO_CACHES: readonly CacheCore[] = [];
/** An index has to keep its texts. */
const LONGEST_INDEXED = 200;
const MOST_INHERITED = 64;

/** A `@Cacheable` in one call, or one id of a batch. */
export class Read extends Task implements Query {
  keyName: string | undefined;
  argument: Scalar | undefined;
  identity: object | undefined;
  /** False once `exists` has said that there is nothing to load. */
  exists = true;
  private text: string | undefined;
  /** What its key and variant came to at the method's first `await`, which may have changed its own arguments. */
  private keyAtStart: string | undefined;

  /** Works out the key, or leaves the read with no cache if this call is not to be cached. */
  begin(): this {
    return this.isCached() ? this.withKey() : this;
  }

  isCached(): boolean {
    if (this.call.scope?.reads === 'bypass') this.bypass('it is inside withoutCache');
    else if (!this.applies()) this.bypass('its condition is false');
    return this.caches.length > 0;
  }

  withKey(): this {
    const { call, operation, args } = this;
    call.source.arities |= 1 << args.length;
    if (operation.hasDefaultKey) {
      this.keyName = call.source.keyName(call.target);
      this.argument = args.length === 1 ? toScalar(args[0]) : undefined;
    }
    if (operation.registers) register(this);
    // A hit by `argument` needs no key.
    if (this.argument === undefined) this.makeKey();
    else {
      this.variant = variantOfClass(this);
      this.identity = operation.identity;
    }
    return this;
  }

  private makeKey(): void {
    try {
      this.text = this.readKey();
    } catch (error) {
      if (!warnIfUnkeyed(this, error, 'read')) throw error;
      return this.bypass('an argument has no faithful text');
    }
    if (this.text === undefined) this.bypass('its key is null');
    else if (this.variant === undefined) this.bypass("its key may be another call's");
  }

  get key(): string {
    return (this.text ??= boundKey(`${this.keyName}:${argumentsText(this.args)}`));
  }

  get caller(): Call {
    return this.call;
  }

  get sync(): boolean {
    return this.operation.declaration.sync ?? true;
  }

  get refresh(): boolean {
    return this.call.scope?.reads === 'refresh';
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
    return this.tagsIfAny();
  }

  *mayExist(): Steps<boolean> {
    const { formulas, place } = this.operation;
    if (!formulas.exists || this.refresh || this.caches.length === 0) return true;
    const answer = yield* settle(formulas.exists(this));
    if (typeof answer === 'boolean') return (this.exists = answer);
    throw mistake(place, `exists must give true or false, not ${describe(answer)}.`);
  }

  limitIn(core: CacheCore): TtlLimit | undefined {
    const { limits, lifetime = core.lifetime, hasDefaultKey } = this.operation;
    if (!core.remote || lifetime.longest === Infinity) return undefined;
    return (
      limits.get(core) ?? limits.set(core, limitFor(core, lifetime, hasDefaultKey, this.call.source.name)).get(core)
    );
  }

  /** An entry may be from before the method had its tags, or from a put that took the method for another. */
  refuses({ id, tags }: Entry, value: unknown): string | undefined {
    const { source } = this.call;
    if (this.tagged) {
      this.inheritedTags = undefined;
      const lack = lackOfTags((value === ABSENT ? this : this.withResult(value)).tagsIfAny(), tags);
      this.withoutResult();
      if (lack && tags.length <= MOST_INHERITED) this.inheritedTags = tags;
      if (lack) return lack;
    }
    if (this.operation.formulas.key || this.takesAbsent) return undefined;
    if (isPut(id)) return mayReturn(source, value) ? undefined : 'a put stored another kind of value';
    if (source.kinds.size === 0) noteKind(this, value);
    return undefined;
  }

  /** Whether the key has changed since the call. If so, nothing is stored under it. */
  checkKey(): boolean {
    return this.caches.length > 0 && !this.keyHolds() && (this.unstorable = true);
  }

  /** Called when the method has come to its first `await`. */
  noteStart(): void {
    const mayOutlive = this.call.gone ?? this.call.mayLeave;
    if (mayOutlive && this.caches.length > 0 && this.args.some(isObject)) this.keyAtStart = this.currentKey();
  }

  warnOfChangedKey(): void {
    const when = this.call.gone ? 'during a background reload' : 'during the call';
    const problem = `stored nothing, as what its key is made of changed ${when}`;
    const fix = 'Pass what the key needs as an argument, in an object that is not used again';
    warnOnce(this.call.source, 'key-changed', `${this.operation.place} ${problem}. ${fix}.`);
  }

  hasLostItsArguments(): boolean {
    return this.operation.keysFromArguments && attempt(() => this.again().readKey()) !== this.key;
  }

  judge(value: unknown): Verdict | undefined {
    const { call, caches, operation, variant } = this;
    call.run!.result = value;
    if (call.source.returns === 'promise') for (const core of caches) core.hasAsyncWriter = true;
    else if (call.remote) return undefined;
    const canTell = call.gone || (call.late && this.readsItsTarget());
    if (canTell && !this.unstorable && this.checkKey()) this.warnOfChangedKey();
    if (this.unstorable || this.args.some(hasAborted)) return undefined;
    if (!this.takesAbsent) noteKind(this, value);
    if (this.keyName !== undefined) for (const core of caches) warnOfIdleWarmUp(this, core);
    const absent = value === undefined && this.takesAbsent;
    const verdict = absent ? this.ifKnown(() => this.verdict()) : this.withResult(value).verdict();
    const { veto, ttl, tags } = verdict ?? { veto: 'an option needs the row', tags: this.tagsIfAny() };
    return { veto, ttl, tags, absent, variant, lifetime: operation.lifetime };
  }

  /** A change to an object argument may be the method's own, and a user's function is not called more than it must be. */
  private readsItsTarget(): boolean {
    const { declaration, keysFromArguments } = this.operation;
    return !keysFromArguments && !!declaration.key && 'expression' in declaration.key && !this.args.some(isObject);
  }

  private keyHolds(): boolean {
    const { operation, caches } = this;
    const hasObjects = this.args.some(isObject);
    if (hasObjects || !operation.keysFromArguments) {
      const now = this.currentKey();
      if (now !== `${this.variant}\n${this.key}` && now !== this.keyAtStart) return false;
    }
    if (operation.fixedCaches || !(hasObjects || operation.cachesMayChange || this.call.gone)) return true;
    const now = attempt(() => this.call.cachesFor(operation));
    return (
      now?.length === caches.length &&
      now.every(({ name, faults }, at) => name === caches[at]!.name && faults === caches[at]!.faults)
    );
  }

  private currentKey(): string {
    const again = this.again();
    const key = attempt(() => again.readKey());
    return key === undefined ? '' : `${again.variant}\n${key}`;
  }

  private again(): Task {
    return new Task(this.call, this.operation, this.caches, this.args);
  }

  private bypass(reason: string): void {
    for (const core of events.get.hasSubscribers ? this.caches : NO_CACHES) {
      events.get.publish({ ...core.subject(undefined, this.call.source, 0), outcome: 'bypass', reason });
    }
    dependenciesOf(this.call)?.require([this]);
    this.caches = NO_CACHES;
  }
}

/** Not -0, which a `Map` takes for 0. */
function toScalar(arg: unknown): Scalar | undefined {
  if (typeof arg === 'number') return Object.is(arg, -0) ? undefined : arg;
  return typeof arg === 'string' && arg.length <= LONGEST_INDEXED ? arg : undefined;
}

/** Entries under an explicit key may come from the other readers that share it, whose TTLs are as good as its own. */
function limitFor(core: CacheCore, own: Lifetime, hasDefaultKey: boolean, name: string): TtlLimit | undefined {
  const sharing = () => (hasDefaultKey ? [] : definedReaders(core, (method) => method.name !== name));
  const others = () =>
    sharing().filter(({ operation }) => !operation.hasDefaultKey && operation.fixedCaches?.includes(core));
  return limitOf(own, core.lifetime, () => others().map(({ operation }) => operation.lifetime ?? core.lifetime));
}
