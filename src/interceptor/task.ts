import type { CacheCore } from '../cache/core';
import type { Verdict } from '../cache/load/query';
import { toMilliseconds } from '../config/duration';
import { describe, mistake } from '../config/options';
import { toTags } from '../config/tags';
import type { Ambiguity, KeyContext } from '../expression';
import { argumentsText, boundKey, flatOf, KeyError, printKey, withoutSignals, type Flat } from '../keys';
import { withDefaults } from './arguments/declared';
import { isObject, type Call } from './call';
import { seesResult } from './method/declaration';
import type { Evaluate } from './method/formulas';
import type { Operation } from './method/operation';
import { unpack } from './shapes/emissions';
import { variantOfChosenKey, variantOfDefaultKey, warnOfAbsentProperty } from './variants';

const PENDING = Symbol('pending');
const NO_RESULT_YET = new Error('The method has not returned yet.');
const PLAIN_VERDICT: Verdict = {};

/** Evaluating an option ahead of the method could use one up. */
export const isIterator = (value: unknown) => isObject(value) && Symbol.iterator in value && 'next' in value;

const union = (tags: string[], more: readonly string[] | undefined) => (more ? [...new Set([...tags, ...more])] : tags);

/** One operation in one call: what its options are evaluated against. */
export class Task implements KeyContext {
  ambiguity: Ambiguity | undefined;
  needsNoVariant = false;
  /** Of the key that was last made. `undefined` if no entry can be told to be this call's. */
  variant: string | undefined = '';
  /** What its key was made of has changed, or the method has shown that its value cannot be trusted. */
  unstorable = false;
  /** The only argument, as it was when the default key was last made of it. */
  flat: Flat | undefined;
  /** Its arguments are not the call's own, so what they lack is nobody's mistake. */
  isGuess = false;
  /** Those of the entry that it replaces. Calls that share a key but not their tags would else never hit. */
  protected inheritedTags: readonly string[] | undefined;
  private tagsAtCall: readonly string[] | undefined;
  /** Its tags have been worked out with no property missing. The method may have removed one since. */
  private hadSoundTags = false;
  private outcome: unknown = PENDING;

  constructor(
    readonly call: Call,
    readonly operation: Operation,
    public caches: readonly CacheCore[] = call.cachesFor(operation),
    readonly args: readonly unknown[] = call.args,
  ) {}

  get target(): object {
    return this.call.instance;
  }

  get methodName(): string {
    return this.call.source.name;
  }

  get types(): KeyContext['types'] {
    return this.operation.types;
  }

  get beans(): KeyContext['beans'] {
    return this.operation.beans;
  }

  /** What options see. Of an Observable, that is its last value. */
  get result(): unknown {
    return this.call.source.observable ? unpack(this.value).at(-1) : this.value;
  }

  /** What is stored. */
  get value(): unknown {
    if (this.outcome === PENDING) throw NO_RESULT_YET;
    return this.outcome;
  }

  get hasResult(): boolean {
    return this.outcome !== PENDING;
  }

  /** False for a write whose options are being evaluated ahead of their time. */
  get isFinal(): boolean {
    return this.hasResult || !seesResult(this.operation.declaration, 'key');
  }

  withResult(result: unknown): this {
    this.outcome = result;
    return this;
  }

  withoutResult(): this {
    return this.withResult(PENDING);
  }

  /** What `evaluate` gives before the method has run, or `undefined` if it turns out to need the result. */
  ifKnown<T>(evaluate: () => T): T | undefined {
    try {
      return evaluate();
    } catch (error) {
      if (error === NO_RESULT_YET) return undefined;
      throw error;
    }
  }

  applies(): boolean {
    const { condition } = this.operation.formulas;
    return !condition || Boolean(condition(this));
  }

  /** The key that a read uses; `undefined` if this call is not to be cached. */
  readKey(): string | undefined {
    const { operation } = this;
    if (operation.hasDefaultKey) return this.defaultKey();
    const isId = operation.kind === 'batch' && !operation.formulas.key;
    const key = isId ? this.args[0] : this.chosenKey();
    if (isId || (key !== null && key !== undefined)) return this.explicitKey(key);
    const formula = operation.declaration.key;
    if (formula && 'expression' in formula) throw this.nullKeyMistake('key');
    return undefined;
  }

  /** What `key`, or else the user's generator, gives. */
  chosenKey(): unknown {
    const { formulas, generator } = this.operation;
    return formulas.key
      ? formulas.key(this)
      : generator!.generate(this.target, this.methodName, withoutSignals(this.args));
  }

  explicitKey(key: unknown): string {
    const text = this.print(key);
    this.variant = variantOfChosenKey(this, key, text);
    return boundKey(text);
  }

  defaultKey(): string {
    try {
      const { call, args } = this;
      this.flat = args.length === 1 ? flatOf(args[0]) : undefined;
      const key = boundKey(`${call.source.keyName(call.target)}:${this.flat?.text ?? argumentsText(args)}`);
      this.variant = variantOfDefaultKey(this);
      return key;
    } catch (error) {
      if (!(error instanceof KeyError)) throw error;
      throw mistake(this.operation.place, `cannot make a default key: ${error.message}. Give it a key.`, error);
    }
  }

  print(key: unknown): string {
    try {
      return printKey(key);
    } catch (error) {
      if (!(error instanceof KeyError)) throw error;
      throw mistake(
        this.operation.place,
        `cannot print its key: ${error.message}. Use a string, a number or a list.`,
        error,
      );
    }
  }

  nullKeyMistake(option: string): Error {
    const absent = option === 'key' ? this.ambiguity?.property : undefined;
    const hint =
      absent === undefined
        ? ''
        : ` It reads ${describe(absent)} from an object that has no such property. Correct that if it is misspelt.`;
    const problem = `${option} gave null, which is no key.${hint} Use a condition to leave out the calls that have none.`;
    return mistake(this.operation.place, problem);
  }

  /** Keeps the tags that the arguments give now, as the method or its caller may go on to change those. */
  noteTags(): void {
    if (!this.operation.formulas.tags || !this.args.some(isObject) || this.args.some(isIterator)) return;
    this.tagsAtCall ??= this.tagsIfAny() ?? [];
  }

  tags(most?: number): string[] | undefined {
    const { formulas, place } = this.operation;
    const tags = formulas.tags && toTags(this.watchedTags(formulas.tags), `${place} tags`, most);
    const spelt = tags && !this.isGuess ? this.withDefaults()?.tagsIfAny() : undefined;
    return tags && union(union(union(tags, this.tagsAtCall), spelt), this.inheritedTags);
  }

  /** The same with the method's default values in place of the arguments that were left out, if there are any. */
  withDefaults(): Task | undefined {
    const args = withDefaults(this.call.source, this.args);
    return args === this.args ? undefined : this.withArguments(args);
  }

  withArguments(args: readonly unknown[]): Task {
    const task = new Task(this.call, this.operation, this.caches, args).withResult(this.outcome);
    task.isGuess = true;
    return task;
  }

  /** Whether and how the result is to be stored. */
  verdict(): Verdict {
    const { formulas, place } = this.operation;
    if (!formulas.unless && !formulas.ttl && !formulas.tags) return PLAIN_VERDICT;
    if (formulas.unless?.(this)) return { veto: 'unless is true', tags: this.tagsIfAny() };
    return { ttl: formulas.ttl && toMilliseconds(formulas.ttl(this), `${place} ttl`), tags: this.tags() };
  }

  /** For a value that is shared but not stored, where `tags` need not make sense, as `#result.id` does not for null. */
  tagsIfAny(): string[] | undefined {
    try {
      return this.tags();
    } catch {
      return undefined;
    }
  }

  private watchedTags(evaluate: Evaluate): unknown {
    const { ambiguity: ofKey } = this;
    this.ambiguity = undefined;
    this.needsNoVariant = true;
    try {
      const given = evaluate(this);
      const property = (this.ambiguity as Ambiguity | undefined)?.property;
      if (property === undefined) this.hadSoundTags = true;
      else if (!this.hadSoundTags && (this.hasResult || this.operation.declaration.beforeInvocation))
        warnOfAbsentProperty(this, 'tags', property);
      return given;
    } finally {
      this.ambiguity = ofKey;
      this.needsNoVariant = false;
    }
  }
}
