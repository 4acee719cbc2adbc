import type { CacheCore } from '../../cache/core';
import { toMilliseconds } from '../../config/duration';
import { describe, mistake } from '../../config/options';
import { toTags } from '../../config/tags';
import { boundKey, boundPrefix, flatOf, withDefaults, withoutSignals, type Flat } from '../../keys';
import { NONE, union } from '../../lists';
import { isObject } from '../../objects';
import type { Operation } from '../method/operation';
import { OperationContext, RESULT_NEEDED } from './context';
import { givenArguments, withArguments, type Invocation } from './invocation';
import { defaultKeyOf, nullKeyMistake, printKeyOf, whyUnkeyed } from './key-text';
import { variantOfChosenKey, variantOfDefaultKey } from './variants';

// An evaluation has only the parts that were asked for, as a hit must not pay for the others.
/** Unless the condition is true, no other part is evaluated. */
export const CONDITION = 1;
/** `KEY` stands for `key` or its generator, `keys` and `keyStartsWith`. */
export const KEY = 2;
export const VARIANT = 4;
export const TAGS = 8;
/** `STORAGE` stands for `unless` and `ttl`. */
export const STORAGE = 16;

/** A chosen key has its text as it is stored, and the value that an option gave for it. */
export interface ChosenKey {
  readonly text: string;
  readonly given: unknown;
}

interface Draft {
  caches: readonly CacheCore[];
  applies: boolean | undefined;
  /** A reader has no key for a call that is not to be cached. */
  key: string | undefined;
  /** An option or a generator gave this value for the key. */
  given: unknown;
  /** There is no variant if no entry can be told to be this call's. */
  variant: string | undefined;
  /** `flat` is a default key's only argument as it was read, if that is a flat object. */
  flat: Flat | undefined;
  keys: readonly ChosenKey[] | undefined;
  prefix: string | undefined;
  tags: readonly string[] | undefined;
  ttl: number | undefined;
  isVetoed: boolean;
  /** The expression read this property from an object that has none of that name. */
  missingInKey: string | undefined;
  missingInTags: string | undefined;
  /** `unkeyed` says which argument has no text for a generated key. That is no mistake in the options. */
  unkeyed: string | undefined;
  /** An option has read the result, and the method has not returned yet. */
  needsResult: boolean;
  errors: readonly unknown[];
}

/** An evaluation is what an operation's options came to. A part that failed is `undefined`, and stops no other. */
export type Evaluation = Readonly<Draft>;

/**
 * `evaluate` gives an operation's caches, key, variant and tags for an invocation. It never throws or warns of its own,
 * so it can be asked at any time, and for a reader that nobody has called. `caches` spares asking a resolver again.
 */
export function evaluate(
  operation: Operation,
  invocation: Invocation,
  parts: number,
  caches = operation.fixedCaches,
): Evaluation {
  const draft = emptyDraft();
  try {
    draft.caches =
      caches ?? operation.cachesFor(invocation.instance, invocation.method.name, givenArguments(invocation));
  } catch (error) {
    draft.errors = [error];
    return draft;
  }
  const context = new OperationContext(operation, invocation, draft.caches, !(parts & VARIANT));
  if (parts & CONDITION) {
    add(addCondition, context, draft);
    if (!draft.applies) return draft;
  }
  if (parts & STORAGE) add(addStorage, context, draft);
  if (parts & KEY && operation.hasOwnKey) add(operation.hasDefaultKey ? addDefaultKey : addChosenKey, context, draft);
  if (parts & VARIANT && operation.hasDefaultKey && isComplete(draft)) add(addDefaultVariant, context, draft);
  if (parts & KEY && operation.kind === 'evict' && !operation.declaration.allEntries) {
    add(addKeys, context, draft);
    add(addPrefix, context, draft);
  }
  if (parts & TAGS && operation.formulas.tags) add(addTags, context, draft);
  return draft;
}

export function isComplete({ errors, needsResult, unkeyed }: Evaluation): boolean {
  return errors.length === 0 && !needsResult && unkeyed === undefined;
}

export function orThrow(evaluation: Evaluation): Evaluation {
  if (evaluation.errors.length > 0) throw evaluation.errors[0];
  return evaluation;
}

function add(part: (context: OperationContext, draft: Draft) => void, context: OperationContext, draft: Draft): void {
  try {
    part(context, draft);
  } catch (error) {
    const unkeyed = whyUnkeyed(context.operation, context.args, error);
    if (error === RESULT_NEEDED) draft.needsResult = true;
    else if (unkeyed !== undefined) draft.unkeyed = unkeyed;
    else draft.errors = [...draft.errors, error];
  }
}

function addCondition(context: OperationContext, draft: Draft): void {
  const { condition } = context.operation.formulas;
  draft.applies = !condition || Boolean(condition(context));
}

function addStorage(context: OperationContext, draft: Draft): void {
  const { formulas, place } = context.operation;
  draft.isVetoed = Boolean(formulas.unless?.(context));
  if (formulas.ttl && !draft.isVetoed) draft.ttl = toMilliseconds(formulas.ttl(context), `${place} ttl`);
}

function addDefaultKey({ operation, invocation }: OperationContext, draft: Draft): void {
  draft.flat = invocation.args.length === 1 ? flatOf(invocation.args[0]) : undefined;
  draft.key = defaultKeyOf(operation, invocation, draft.flat);
}

function addDefaultVariant(context: OperationContext, draft: Draft): void {
  draft.variant = variantOfDefaultKey(context, draft.flat);
}

function addChosenKey(context: OperationContext, draft: Draft): void {
  const { operation, target, methodName, args } = context;
  const { formulas, generator, declaration, isWrite } = operation;
  const isId = !formulas.key && !generator;
  const given = isId
    ? args[0]
    : formulas.key
      ? formulas.key(context)
      : generator!.generate(target, methodName, withoutSignals(args));
  draft.missingInKey = context.ambiguity?.property;
  if (!isId && (given === null || given === undefined)) {
    // From a reader's function, null means that the call is not to be cached.
    if (!isWrite && !(declaration.key && 'expression' in declaration.key)) return;
    throw nullKeyMistake(operation, formulas.key ? 'key' : 'keyGenerator', draft.missingInKey);
  }
  const text = printKeyOf(operation, given);
  if (!context.needsNoVariant) draft.variant = variantOfChosenKey(context, given, text);
  draft.given = given;
  draft.key = boundKey(text);
}

function addKeys(context: OperationContext, draft: Draft): void {
  const { operation } = context;
  if (!operation.formulas.keys) return;
  const keys = operation.formulas.keys(context);
  if (!isObject(keys) || !(Symbol.iterator in keys)) {
    throw mistake(operation.place, `keys must give a list, not ${describe(keys)}. For a single key, use key.`);
  }
  draft.keys = Array.from(keys as Iterable<unknown>, (given) => {
    if (given === null || given === undefined) throw nullKeyMistake(operation, 'keys');
    return { text: boundKey(printKeyOf(operation, given)), given };
  });
}

function addPrefix(context: OperationContext, draft: Draft): void {
  const { operation } = context;
  if (!operation.formulas.keyStartsWith) return;
  const prefix = operation.formulas.keyStartsWith(context);
  if (prefix === null || prefix === undefined) throw nullKeyMistake(operation, 'keyStartsWith');
  draft.prefix = boundPrefix(printKeyOf(operation, prefix));
}

/** An entry also gets the tags that it would have with its parameters' default values spelt out. */
function addTags({ operation, invocation, caches }: OperationContext, draft: Draft): void {
  const { args } = invocation;
  const context = new OperationContext(operation, invocation, caches, true);
  try {
    const most = operation.kind === 'evict' ? Infinity : undefined;
    draft.tags = toTags(operation.formulas.tags!(context), `${operation.place} tags`, most);
  } catch (error) {
    // The tags of a value that is not stored need not make sense, as `#result.id` does not for null.
    if (draft.isVetoed) return;
    throw error;
  }
  draft.missingInTags = context.ambiguity?.property;
  const spelt = withDefaults(args, invocation.method.defaults());
  if (spelt.every((arg, at) => Object.is(arg, args[at]))) return;
  draft.tags = union(draft.tags, evaluate(operation, withArguments(invocation, spelt), TAGS, caches).tags);
}

function emptyDraft(): Draft {
  return {
    caches: NONE,
    applies: undefined,
    key: undefined,
    given: undefined,
    variant: undefined,
    flat: undefined,
    keys: undefined,
    prefix: undefined,
    tags: undefined,
    ttl: undefined,
    isVetoed: false,
    missingInKey: undefined,
    missingInTags: undefined,
    unkeyed: undefined,
    needsResult: false,
    errors: NONE,
  };
}
