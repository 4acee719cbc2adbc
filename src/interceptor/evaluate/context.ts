import type { CacheCore } from '../../cache/core';
import type { Ambiguity, KeyContext } from '../../expression';
import { unpack } from '../method/emissions';
import type { Operation } from '../method/operation';
import { givenArguments, NO_RESULT, type Invocation } from './invocation';

export const RESULT_NEEDED = new Error('The method has not returned yet.');

/** A context is what the options of one operation see. It lasts for one evaluation. */
export class OperationContext implements KeyContext {
  /** A key's expression leaves here what it has found. */
  ambiguity: Ambiguity | undefined = undefined;

  constructor(
    readonly operation: Operation,
    readonly invocation: Invocation,
    readonly caches: readonly CacheCore[],
    readonly needsNoVariant: boolean,
  ) {}

  get args(): readonly unknown[] {
    return givenArguments(this.invocation);
  }

  get target(): object {
    return this.invocation.instance;
  }

  get methodName(): string {
    return this.invocation.method.name;
  }

  get types(): KeyContext['types'] {
    return this.operation.types;
  }

  get beans(): KeyContext['beans'] {
    return this.operation.beans;
  }

  get hasResult(): boolean {
    return this.invocation.result !== NO_RESULT;
  }

  /** Options see the last value of an Observable. */
  get result(): unknown {
    const { method, result } = this.invocation;
    if (result === NO_RESULT) throw RESULT_NEEDED;
    return method.style.kind === 'observable' ? unpack(result).at(-1) : result;
  }
}
