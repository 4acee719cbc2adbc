import {
  isShortened,
  joinVariants,
  variantOfArguments,
  variantOfKey,
  variantOfValue,
  withoutSignals,
  type Flat,
} from '../../keys';
import { isObject } from '../../objects';
import { typeOf } from '../method/metadata';
import { definedReaders } from '../method/registry';
import type { OperationContext } from './context';
import { variantOfClass } from './namesakes';

// A variant is stored with an entry, which is a miss for a call with another. The key stays as it is, so evictions
// reach every variant.

export function variantOfDefaultKey(context: OperationContext, flat: Flat | undefined): string {
  // Nothing reads a writer's own default key, unless it is a reader too.
  const isRead = !context.operation.isWrite || context.invocation.method.currentPlan().reads.length > 0;
  return isRead ? joinVariants(variantOfClass(context), flat ? '' : variantOfArguments(context.invocation.args)) : '';
}

/** The key is what `key`, a generator or a batch's id gave. With no variant, the call must not be cached under it. */
export function variantOfChosenKey(context: OperationContext, key: unknown, text: string): string | undefined {
  const { operation, ambiguity } = context;
  const { declaration, generator, kind } = operation;
  // A batch's ids are shared with other readers on purpose, but not with a class that cannot be told from its own.
  const ofClass = kind === 'batch' && !declaration.key ? variantOfClass(context) : '';
  if (typeof key === 'number' && !ambiguity) return ofClass;
  const formula = declaration.key;
  const verbatim = formula ? 'expression' in formula && formula.expression.verbatim : !generator;
  const args = generator ? withoutSignals(context.args) : context.args;
  let variant = variantOfKey(key, text, args, verbatim);
  if (variant && variant !== variantOfKey(key, text) && isTaken(context, text)) return undefined;
  // Some objects, such as Sequelize's rows, all print alike.
  if (text.includes('[object ') && args.some(isObject)) {
    const own = variantOfValue(isObject(key) ? key : args);
    if (own === undefined) return undefined;
    variant = joinVariants(variant, own);
  }
  // A user's generator may make the class's name part of the key, as the default one does.
  if (generator && kind === 'cacheable' && namesClass(context, text))
    variant = joinVariants(variant, variantOfClass(context));
  if (!ambiguity) return joinVariants(variant, ofClass);
  return ambiguity.variant === undefined ? undefined : joinVariants(variant, ambiguity.variant);
}

/** A caller's text may spell a key that is somebody else's, and would then replace that entry. */
function isTaken({ caches }: OperationContext, text: string): boolean {
  if (isShortened(text)) return true;
  return caches.some((core) => definedReaders(core, ({ name }) => text.includes(`.${name}:`)).length > 0);
}

function namesClass({ target, methodName }: OperationContext, text: string): boolean {
  const name = typeOf(target)?.name as string | undefined;
  if (!name) return text.includes(methodName);
  const at = text.indexOf(name);
  return at >= 0 && !/\w/.test((text[at - 1] ?? '') + (text[at + name.length] ?? ''));
}
