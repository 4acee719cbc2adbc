import type { CacheCore } from '../../cache/core';
import { partitionIn } from '../../cache/partitions';
import { withDefaults } from '../../keys';
import { collect, distinct, distinctBy, NONE } from '../../lists';
import { isObject } from '../../objects';
import type { Call } from '../call';
import { diagnose } from '../diagnostics';
import { CONDITION, evaluate, isComplete, KEY, orThrow, TAGS, type Evaluation } from '../evaluate/evaluate';
import { hasIterator, withArguments, type Invocation } from '../evaluate/invocation';
import { shallowCopy } from '../late/kinds';
import type { Operation } from '../method/operation';
import { subjectsOf, type Subject } from '../reach/subjects';

/** An extent is what a write's options came to. */
export interface Extent {
  readonly subjects: readonly Subject[];
  readonly prefixes: readonly string[];
  readonly tags: readonly string[];
}

/** These parts of an evaluation may call for a warning. */
type Findings = Pick<Evaluation, 'unkeyed' | 'key' | 'missingInKey' | 'missingInTags'>;

interface AtCall {
  /** The condition gave this verdict. It is `undefined` if it could not be evaluated yet. */
  readonly applies: boolean | undefined;
  readonly evaluation: Evaluation;
  readonly extent: Extent;
}

/**
 * A write is a put or an eviction in one call. Its options are evaluated after the method, which may change their
 * inputs.
 */
export class Write {
  readonly caches: readonly CacheCore[];
  /** `atCall` holds what the options came to at the call, where they may come to something else later. */
  readonly atCall: AtCall | undefined;
  /** `keyAtCall` is the key at the call, where that may change and could be worked out. */
  readonly keyAtCall: string | undefined;
  /** Copies of the arguments are kept for an eviction whose options need the result as well. */
  private readonly oldArguments: readonly unknown[] | undefined;

  constructor(
    readonly call: Call,
    readonly operation: Operation,
  ) {
    const { invocation } = call;
    this.caches = orThrow(evaluate(operation, invocation, 0)).caches;
    call.use(this.caches);
    if (!operation.tagsOnly && !operation.declaration.allEntries)
      for (const core of this.caches) partitionIn(core, call);
    if ((operation.keysFromArguments && !invocation.args.some(isObject)) || hasIterator(invocation)) return;
    const applies = operation.declaration.beforeInvocation ? false : this.evaluate(invocation, CONDITION).applies;
    const evaluation = this.evaluate(invocation, applies === false ? KEY : KEY | TAGS);
    this.keyAtCall = soundKeyOf(evaluation);
    if (applies === false) return;
    this.atCall = { applies, evaluation, extent: this.extentOf(invocation, evaluation) };
    if (operation.kind === 'evict' && !isComplete(evaluation)) this.oldArguments = invocation.args.map(shallowCopy);
  }

  evaluate(invocation: Invocation, parts: number): Evaluation {
    return evaluate(this.operation, invocation, parts, this.caches);
  }

  /** The current key is made from the arguments as the method sees them now. */
  currentKey(): string | undefined {
    return soundKeyOf(this.evaluate(this.call.asMethodSees(), KEY));
  }

  hasLostItsArguments(): boolean {
    return this.operation.keysFromArguments && this.keyAtCall !== undefined && this.currentKey() !== this.keyAtCall;
  }

  extentOf({ args }: Invocation, evaluation: Evaluation): Extent {
    const { prefix, tags = NONE } = evaluation;
    const subjects = subjectsOf(this.operation, args, evaluation);
    return { subjects, prefixes: prefix === undefined ? NONE : [prefix], tags };
  }

  /** The options may come to something else with the method's default values, or with the arguments as they were. */
  otherExtents(invocation: Invocation): Extent[] {
    const spelt = withDefaults(invocation.args, invocation.method.defaults());
    const others = [spelt === invocation.args ? undefined : spelt, this.oldArguments];
    const extents: Extent[] = [];
    for (const args of others) {
      if (!args) continue;
      const other = withArguments(invocation, args);
      extents.push(this.extentOf(other, this.evaluate(other, this.operation.kind === 'put' ? KEY : KEY | TAGS)));
    }
    return extents;
  }

  /** `diagnose` warns of what the final evaluation found. The method may have taken a property off its argument. */
  diagnose(invocation: Invocation, { unkeyed, key, missingInKey, missingInTags }: Findings): void {
    const { operation } = this;
    const atCall = this.atCall?.evaluation;
    if (unkeyed !== undefined) diagnose(operation, invocation, { kind: 'unkeyed', problem: unkeyed, isWrite: true });
    if (missingInKey !== undefined && key !== undefined && this.keyAtCall === undefined)
      diagnose(operation, invocation, { kind: 'missing property', option: 'key', property: missingInKey });
    if (missingInTags !== undefined && !(atCall?.tags && atCall.missingInTags === undefined))
      diagnose(operation, invocation, { kind: 'missing property', option: 'tags', property: missingInTags });
  }
}

/** A property that is missing may be one that the method is about to set. */
function soundKeyOf({ key, missingInKey }: Evaluation): string | undefined {
  return missingInKey === undefined ? key : undefined;
}

export function unite(...given: (Extent | undefined)[]): Extent {
  const extents = given.filter((extent) => extent !== undefined);
  if (extents.length === 1) return extents[0]!;
  const subjects = collect(extents, (extent) => extent.subjects);
  return {
    subjects: distinctBy(subjects, ({ key, reach }) => JSON.stringify([key, reach])),
    prefixes: distinct(collect(extents, ({ prefixes }) => prefixes)),
    tags: distinct(collect(extents, ({ tags }) => tags)),
  };
}
