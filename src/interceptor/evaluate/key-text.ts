import { describe, mistake } from '../../config/options';
import { argumentsText, boundKey, KeyError, printKey, type Flat } from '../../keys';
import type { Operation } from '../method/operation';
import type { Invocation } from './invocation';

export function defaultKeyOf({ place }: Operation, { method, target, args }: Invocation, flat?: Flat): string {
  try {
    return boundKey(`${method.keyName(target)}:${flat?.text ?? argumentsText(args)}`);
  } catch (error) {
    if (!(error instanceof KeyError)) throw error;
    throw mistake(place, `cannot make a default key: ${error.message}. Give it a key.`, error);
  }
}

export function printKeyOf({ place }: Operation, key: unknown): string {
  try {
    return printKey(key);
  } catch (error) {
    if (!(error instanceof KeyError)) throw error;
    const fix = `Make the key of the strings and numbers that identify it, as in key: '{#filter.name, #filter.page}'`;
    throw mistake(place, `cannot print its key: ${error.message}. ${fix}.`, error);
  }
}

export function nullKeyMistake({ place }: Operation, option: string, missingProperty?: string): Error {
  const hint =
    missingProperty === undefined
      ? ''
      : ` It reads ${describe(missingProperty)} from an object that has no such property. Correct that if it is misspelt.`;
  const problem = `${option} gave null, which is no key.${hint} Use a condition to leave out the calls that have none.`;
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
