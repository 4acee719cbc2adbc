import { describe } from '../config/options';
import { isShortened, joinVariants, variantOfArguments, variantOfKey, variantOfValue, withoutSignals } from '../keys';
import { warnOnce } from '../observe/warnings';
import { isObject } from './call';
import { typeOf } from './method/metadata';
import { variantOfClass } from './reach/namesakes';
import { definedReaders } from './reach/registry';
import type { Task } from './task';

// A variant is stored with an entry, which is a miss for a call with another. The key stays as it is, so evictions
// reach every variant.

export function variantOfDefaultKey(task: Task): string {
  const { kind } = task.operation;
  // Nothing reads a writer's own default key, unless it is a reader too.
  const isRead = kind === 'cacheable' || task.call.source.currentPlan().reads.length > 0;
  return isRead ? joinVariants(variantOfClass(task), task.flat ? '' : variantOfArguments(task.args)) : '';
}

/** For what `key`, a generator or a batch's id gave. `undefined` if the call must not be cached under it. */
export function variantOfChosenKey(task: Task, key: unknown, text: string): string | undefined {
  const { operation, ambiguity } = task;
  const { declaration, generator, kind } = operation;
  // A batch's ids are shared with other readers on purpose, but not with a class that cannot be told from its own.
  const ofClass = kind === 'batch' && !declaration.key ? variantOfClass(task) : '';
  if (typeof key === 'number' && !ambiguity) return ofClass;
  const formula = declaration.key;
  const verbatim = formula ? 'expression' in formula && formula.expression.verbatim : !generator;
  const args = generator ? withoutSignals(task.args) : task.args;
  let variant = variantOfKey(key, text, args, verbatim);
  if (variant && variant !== variantOfKey(key, text) && isTaken(task, text)) return undefined;
  // Some objects, such as Sequelize's rows, all print alike.
  if (text.includes('[object ') && args.some(isObject)) {
    const own = variantOfValue(isObject(key) ? key : args);
    if (own === undefined) return undefined;
    variant = joinVariants(variant, own);
  }
  // A user's generator may make the class's name part of the key, as the default one does.
  if (generator && kind === 'cacheable' && namesClass(task, text))
    variant = joinVariants(variant, variantOfClass(task));
  if (!ambiguity) return joinVariants(variant, ofClass);
  if (ambiguity.property !== undefined && task.isFinal) warnOfAbsentProperty(task, 'key', ambiguity.property);
  return ambiguity.variant === undefined ? undefined : joinVariants(variant, ambiguity.variant);
}

/** Whether a caller's text spells a key that is somebody else's, and whose entry it would replace. */
function isTaken({ caches }: Task, text: string): boolean {
  if (isShortened(text)) return true;
  return caches.some((core) => definedReaders(core, ({ name }) => text.includes(`.${name}:`)).length > 0);
}

function namesClass({ target, methodName }: Task, text: string): boolean {
  const name = typeOf(target)?.name as string | undefined;
  if (!name) return text.includes(methodName);
  const at = text.indexOf(name);
  return at >= 0 && !/\w/.test((text[at - 1] ?? '') + (text[at + name.length] ?? ''));
}

const WHEN_ABSENT = {
  key: 'only equal objects share an entry, and an eviction by the intended key misses it',
  tags: 'the intended tag is neither given nor evicted',
};

export function warnOfAbsentProperty({ call, operation, isGuess }: Task, option: 'key' | 'tags', property: string) {
  if (isGuess) return;
  const problem = `${option} reads ${describe(property)} from an object that has no such property, so ${WHEN_ABSENT[option]}`;
  const fix = `Correct the name, or if it is optional say so with ?: or ??`;
  warnOnce(call.source, 'absent-property', `${operation.place} ${problem}. ${fix}.`, property);
}
