import { describe, mistake } from '../../config/options';
import { argumentsText, boundKey, KeyError, printKey, type Flat } from '../../keys';
import type { Operation } from '../method/operation';
import type { Invocation } from './invocation';

export function defaultKeyOf({ place }: Operation, { method, target, args }: Invocation, flat?: Flat): string {
  try {
    return boundKey(`${method.keyName(target)}:${flat?.text ?? argumentsText(args)}`);
  } catch (error) {
    if (!(error instanceof KeyError)) throw error;
    throw mistake(place, `cannot make a default key: ${error.message}. Give the decorator a key.`, error);
  }
}

export function printKeyOf({ place }: Operation, key: unknown): string {
  try {
    return printKey(key);
  } catch (error) {
    if (!(error instanceof KeyError)) throw error;
    const fix = `Build the key from strings and numbers, as in key: '{#filter.name, #filter.page}'`;
    throw mistake(place, `cannot convert its key to a string: ${error.message}. ${fix}.`, error);
  }
}

export function nullKeyMistake({ place }: Operation, option: string, missingProperty?: string): Error {
  const hint =
    missingProperty === undefined
      ? ''
      : ` It reads ${describe(missingProperty)} from an object that has no such property. Check the spelling of that name.`;
  const problem = `${option} returned null, which cannot be used as a key.${hint} Use a condition to skip the calls that have no key.`;
  return mistake(place, problem);
}

/** If the error says only that an argument, such as a transaction, has no text for a key, the result names it. */
export function whyUnkeyed(
  { formulas, kind }: Operation,
  args: readonly unknown[],
  error: unknown,
): string | undefined {
  const isKeyError = error instanceof KeyError || (error instanceof Error && error.cause instanceof KeyError);
  if (!isKeyError || formulas.key || formulas.keys || kind === 'batch') return undefined;
  try {
    argumentsText(args);
    return undefined;
  } catch (cause) {
    return cause instanceof KeyError ? cause.message : undefined;
  }
}
