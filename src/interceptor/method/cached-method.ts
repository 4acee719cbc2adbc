import type { Source } from '../../cache/load/query';
import { hasMethods, mistake } from '../../config/options';
import {
  isWrittenAsync,
  mayCallItself,
  readParameters,
  readSignature,
  type Parameters,
  type Signature,
} from '../../reflection';
import { className } from '../../keys';
import { define } from '../reach/registry';
import type { ObservableClass } from '../shapes/observable';
import type { ClassConfig, Declaration } from './declaration';
import { currentDefaults, currentEra, warnOfNoManager } from './defaults';
import { bindFormulas, type Formulas } from './formulas';
import { chainOf, Metadata, typeOf } from './metadata';
import { Operation } from './operation';
import { Plan } from './plan';

export type Method = (this: unknown, ...args: unknown[]) => unknown;

/** On a prototype, or on a class for its static methods. */
export const CACHED_METHODS = new Metadata<readonly CachedMethod[]>('methods');
export const CACHE_CONFIG = new Metadata<ClassConfig>('config');

/** The cached methods of an instance, or the static ones of a class, nearest first. */
export function methodsOf(target: object): CachedMethod[] {
  return chainOf(target).flatMap((holder) => CACHED_METHODS.own(holder) ?? []);
}

/** The name that the class's own `@CacheConfig` gives it. */
export function declaredName(type: object): string | undefined {
  return CACHE_CONFIG.own(type)?.className;
}

/** A class's name in default keys. A wrapper with none, as dependency injection makes, has that which its base declares. */
export function keyClassName(target: object): string {
  const name = className(target);
  const type = typeOf(target) as object | undefined;
  if (typeof type !== 'function') return name;
  const named =
    name === 'anonymous' ? chainOf(type).find((link) => declaredName(link) ?? className(link) !== name) : type;
  return (named && declaredName(named)) ?? name;
}

/** A method with cache operations, and what is known about it. */
export class CachedMethod implements Source {
  readonly name: string;
  label: string;
  reentrant = false;
  /** The prototype or class that has it. A standard decorator does not learn this until an instance is made. */
  holder: object | undefined;
  declarations: readonly Declaration[] = [];
  /** Whether the declarations come from its class or from the method that it overrides. */
  inherits = false;
  /** As written or as seen so far. Once it has returned a promise it always does. */
  returns: 'promise' | 'plain' | undefined;
  declaredPlain = false;
  /** Its options or its emitted return type say that it returns an Observable. */
  observable = false;
  observableClass: ObservableClass | undefined;
  isAsync = false;
  /** Its last result was a query that had not started. */
  lazy = false;
  /** Tells its entries from those of others with its name, where it has no class to do that. */
  variant: string | undefined;
  /** A bit for each number of arguments with which it has been read. */
  arities = 0;
  /** The kinds of value that it has been seen to return. */
  readonly kinds = new Set<string>();
  /** Whether one of them had its first argument as `id`. */
  givesAskedId = false;
  /** When it was defined, or last called. */
  era = currentEra();
  /** As last made. */
  plan: Plan | undefined;
  private declared: { signature: Signature | undefined } | undefined;
  private read: { parameters: Parameters | undefined } | undefined;
  private readonly keyNames = new WeakMap<object, string>();
  private lastType: object | undefined;
  private lastKeyName = '';

  constructor(
    readonly original: Method,
    readonly property: string | symbol,
    readonly isStatic: boolean,
    readonly isFunction = false,
  ) {
    this.label = this.name = typeof property === 'string' ? property : `[${property.description}]`;
  }

  settleIn(holder: object): void {
    this.holder = holder;
    this.read = this.declared = undefined;
    this.label = `${className(holder)}.${this.name}`;
    CACHED_METHODS.set(holder, [...(CACHED_METHODS.own(holder) ?? []), this]);
    define(this);
  }

  declare(declarations: readonly Declaration[], inherits: boolean): void {
    this.declarations = declarations;
    this.inherits = inherits;
    this.plan = undefined;
  }

  parameters(): Parameters | undefined {
    return (this.read ??= { parameters: readParameters(this.original, this.where()) }).parameters;
  }

  signature(): Signature | undefined {
    return (this.declared ??= { signature: readSignature(this.original, this.where()) }).signature;
  }

  /** The caches that its reads name. */
  namesRead(): Set<string> {
    const reads = this.declarations.filter(({ kind }) => kind === 'cacheable' || kind === 'batch');
    return new Set(reads.flatMap(({ cacheNames }) => cacheNames ?? this.config().cacheNames ?? []));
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

  /** What its default keys start with, such as `UserService.findById`. */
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

  /** Whether a subclass of the target's has a cached method of this name, so that only `super` leads here. */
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
    if (!defaults.cacheManager && operations.some(({ off }) => off)) warnOfNoManager(this.label);
    return (this.plan = new Plan(operations, defaults));
  }

  private config(): ClassConfig {
    return (this.holder && CACHE_CONFIG.nearest(typeOf(this.holder))) ?? {};
  }

  private examine(): void {
    const declared: unknown = this.holder && Reflect.getOwnMetadata('design:returntype', this.holder, this.property);
    // Compilers write Object for whatever they cannot name.
    const named = typeof declared === 'function' && declared.name !== 'Object' ? declared : undefined;
    const thenable = named !== undefined && 'then' in Object(named.prototype);
    this.isAsync = isWrittenAsync(this.original, this.where());
    if (named?.name === 'Observable' && hasMethods(named.prototype, 'subscribe', 'pipe'))
      this.observableClass = named as ObservableClass;
    this.observable = !!this.observableClass || this.declarations.some(({ observable }) => observable);
    if (this.observable && this.declarations[0]?.kind === 'batch') {
      throw mistake(
        this.placeOf(this.declarations[0]),
        'is on a method that returns an Observable. Return a promise, as lastValueFrom gives.',
      );
    }
    if (thenable || this.isAsync || this.observable) this.returns = 'promise';
    else this.declaredPlain = named !== undefined;
    if (this.declaredPlain) this.returns ??= 'plain';
    const reads = this.declarations.some(({ kind }) => kind === 'cacheable' || kind === 'batch');
    this.reentrant ||= reads && mayCallItself(this.original, this.where());
  }

  private where() {
    if (this.isFunction) return { name: this.name, isStatic: false, isFunction: true };
    return { name: this.name, isStatic: this.isStatic, owner: this.holder && typeOf(this.holder) };
  }
}
