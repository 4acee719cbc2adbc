import { types } from 'node:util';
import type { Source } from '../../cache/core';
import { isThenable } from '../../cache/steps';
import { mistake } from '../../config/options';
import { className } from '../../keys';
import { collect } from '../../lists';
import { suppress } from '../../observe/warnings';
import {
  isWrittenAsync,
  readParameters,
  readSignature,
  type Default,
  type Parameters,
  type Signature,
} from '../../reflection';
import type { ClassConfig, Declaration, Formula } from './declaration';
import { currentDefaults, currentEra } from './defaults';
import { bindFormulas, type Formulas } from './formulas';
import { chainOf, Metadata, typeOf } from './metadata';
import { Operation } from './operation';
import { Plan } from './plan';
import { SeenResults } from './results';
import { isBarePromise, isObservable, isSequence, styleOf, type Style } from './style';

export type Method = (this: unknown, ...args: unknown[]) => unknown;

/** The list is kept on a prototype, or on a class for its static methods. */
export const CACHED_METHODS = new Metadata<readonly CachedMethod[]>('methods');
export const CACHE_CONFIG = new Metadata<ClassConfig>('config');

/** Nest keeps a handler's parameters under this name, by keys such as `1:0`. Type 1 is `@Res()`, and 2 is `@Next()`. */
const NEST_PARAMETERS = '__routeArguments__';

/** The list has the cached methods of an instance, or the static ones of a class, nearest first. */
export function methodsOf(target: object): CachedMethod[] {
  return collect(chainOf(target), (holder) => CACHED_METHODS.own(holder));
}

/** A class's own `@CacheConfig` declares this name. */
export function declaredName(type: object): string | undefined {
  return CACHE_CONFIG.own(type)?.className;
}

/**
 * The result is a class's name in default keys. A wrapper with no name, as dependency injection makes, has the one that
 * its base declares.
 */
export function keyClassName(target: object): string {
  const name = className(target);
  const type = typeOf(target) as object | undefined;
  if (typeof type !== 'function') return name;
  const named =
    name === 'anonymous' ? chainOf(type).find((link) => declaredName(link) ?? className(link) !== name) : type;
  return (named && declaredName(named)) ?? name;
}

/** A `CachedMethod` is a method with cache operations, and what is known about it. */
export class CachedMethod implements Source {
  readonly name: string;
  label: string;
  readonly results = new SeenResults();
  /** This prototype or class has the method. A standard decorator does not learn it until an instance is made. */
  holder: object | undefined;
  declarations: readonly Declaration[] = [];
  /** The declarations come from its class, or from the method that it overrides. */
  inherits = false;
  style: Style = { kind: 'unknown' };
  /** `returns` is as written, or as seen so far. Once the method has returned a promise, it stays `promise`. */
  returns: 'promise' | 'plain' | undefined;
  /** The method's result has members that a promise lacks. That is `undefined` until it is declared or seen. */
  hasMembers: boolean | undefined = undefined;
  /** Callers have asked for these members, which the method's result did not have either. */
  absentMembers: Set<string | symbol> | undefined = undefined;
  /** No call of the method can be answered from a cache, for this cause. */
  uncacheable: 'sequence' | 'members' | 'response' | undefined = undefined;
  /** The method's last result was a query that had not started. */
  lazy = false;
  /** The method was defined, or last called, in this era. */
  era = currentEra();
  readonly eraOfDefinition = this.era;
  /** `plan` holds the plan that was last made. */
  plan: Plan | undefined;
  private source:
    { parameters: Parameters | undefined; signature: Signature | undefined; defaults: readonly Default[] } | undefined;
  private readonly keyNames = new WeakMap<object, string>();
  private lastType: object | undefined;
  private lastKeyName = '';

  /** For a function, `variant` tells its entries from those of others with its name, as it has no class to do that. */
  constructor(
    readonly original: Method,
    readonly property: string | symbol,
    readonly isStatic: boolean,
    readonly isFunction = false,
    readonly variant?: string,
  ) {
    this.label = this.name = typeof property === 'string' ? property : `[${property.description}]`;
  }

  settleIn(holder: object): void {
    this.holder = holder;
    this.source = undefined;
    if (!this.isFunction) this.label = `${className(holder)}.${this.name}`;
    CACHED_METHODS.set(holder, [...(CACHED_METHODS.own(holder) ?? []), this]);
  }

  declare(declarations: readonly Declaration[], inherits: boolean): void {
    this.declarations = declarations;
    this.inherits = inherits;
    this.plan = undefined;
    suppress(
      this,
      collect(declarations, ({ suppressWarnings }) => suppressWarnings),
    );
  }

  /** `noteResult` learns from what the method itself has returned. */
  noteResult(value: unknown): void {
    if (isSequence(value)) this.noteSequence();
    else this.hasMembers ||= isThenable(value) ? !isBarePromise(value) : isObservable(value);
  }

  parameters(): Parameters | undefined {
    return this.readSource().parameters;
  }

  signature(): Signature | undefined {
    return this.readSource().signature;
  }

  /** The list says for each parameter what it holds when its argument is left out. */
  defaults(): readonly Default[] {
    return this.readSource().defaults;
  }

  /** The set has the caches that the method's reads name. */
  namesRead(): Set<string> {
    const reads = this.declarations.filter(({ kind }) => kind === 'cacheable' || kind === 'batch');
    return new Set(reads.flatMap(({ cacheNames }) => cacheNames ?? this.config().cacheNames ?? []));
  }

  /** The list has the `tags` options with which the method's reads and puts store their entries. */
  tagsGiven(): Formula[] {
    return this.declarations.flatMap(({ kind, tags }) => (tags && kind !== 'evict' ? [tags] : []));
  }

  /** The error is for a mistake that concerns the method as a whole. */
  mistake(problem: string, cause?: unknown): Error {
    return mistake(this.placeOf(this.declarations[0]!), problem, cause);
  }

  bind(declaration: Declaration): Formulas {
    return bindFormulas(declaration, this.placeOf(declaration), () => this.parameters());
  }

  placeOf(declaration: Declaration): string {
    return `${this.label}: ${declaration.decorator}`;
  }

  currentPlan(): Plan {
    const { plan } = this;
    return plan?.defaults === currentDefaults() ? plan : this.makePlan();
  }

  /** The method's default keys start with this name, such as `UserService.findById`. */
  keyName(target: object): string {
    const type = typeOf(target);
    if (type !== this.lastType) {
      let name = this.keyNames.get(type);
      if (name === undefined) this.keyNames.set(type, (name = this.makeKeyName(target)));
      this.lastKeyName = name;
      this.lastType = type;
    }
    return this.lastKeyName;
  }

  /** The method is overridden if a subclass has a cached method of this name, so that only `super` leads here. */
  isOverriddenIn(target: object): boolean {
    const nearest = methodsOf(target).find((method) => method.property === this.property);
    return nearest !== undefined && nearest.holder !== this.holder;
  }

  private makeKeyName(target: object): string {
    const parts = [keyClassName(target)];
    const prototype = (target as { prototype?: object }).prototype;
    if (this.isStatic && prototype && methodsOf(prototype).some(({ name }) => name === this.name)) parts.push('static');
    if (this.isOverriddenIn(target)) parts.push(keyClassName(this.holder!));
    return [...parts, this.name].join('.');
  }

  private makePlan(): Plan {
    if (!this.plan) this.examine();
    const defaults = currentDefaults();
    const config = this.config();
    const operations = this.declarations.map(
      (declaration) => new Operation(declaration, this.bind(declaration), this.placeOf(declaration), config, defaults),
    );
    return (this.plan = new Plan(operations, defaults, this.style));
  }

  private config(): ClassConfig {
    return (this.holder && CACHE_CONFIG.nearest(typeOf(this.holder))) ?? {};
  }

  private examine(): void {
    const { holder, property, original, declarations } = this;
    const returnType: unknown = holder && Reflect.getOwnMetadata('design:returntype', holder, property);
    const saysObservable = declarations.some(({ observable }) => observable);
    const { kind } = (this.style = styleOf(returnType, isWrittenAsync(original, this.where()), saysObservable));
    if (kind === 'observable' && declarations[0]?.kind === 'batch')
      throw this.mistake(
        'is on a method that returns an Observable. Return a promise instead, for example with lastValueFrom.',
      );
    if (kind === 'sequence' || types.isGeneratorFunction(original)) return this.noteSequence();
    if (kind === 'plain') this.returns ??= 'plain';
    else if (kind !== 'unknown') this.returns = 'promise';
    // A minified generator can look like a lowered `async` method, so only a native one is taken on trust.
    if (kind === 'plain' || this.style.isPromise || types.isAsyncFunction(original)) this.hasMembers ??= false;
    const parameters: unknown = holder && Reflect.getMetadata(NEST_PARAMETERS, typeOf(holder), property);
    if (Object.keys(parameters ?? {}).some((key) => /^[12]:/.test(key))) this.uncacheable = 'response';
  }

  private noteSequence(): void {
    this.hasMembers = true;
    this.uncacheable ??= 'sequence';
  }

  private readSource() {
    if (this.source) return this.source;
    const { original } = this;
    const signature = readSignature(original, this.where());
    const defaults = signature?.defaults ?? new Array<Default>(original.length).fill({ kind: 'none' });
    return (this.source = { parameters: readParameters(original, this.where()), signature, defaults });
  }

  private where() {
    if (this.isFunction) return { name: this.name, isStatic: false, isFunction: true };
    return { name: this.name, isStatic: this.isStatic, owner: this.holder && typeOf(this.holder) };
  }
}
