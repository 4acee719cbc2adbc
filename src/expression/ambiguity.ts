import { joinVariants, KeyError, variantOfKey, variantOfValue } from '../keys';
import { beanProperty, capitalize } from './java/beans';
import { JavaType } from './java/types';
import { lacksMember, lacksProperty } from './members';
import type { EvaluationContext } from './root';
import { hasStatic } from './statics';
import { bareName, type Step } from './tree';
import { isMapLike, isPlainObject } from './values/kinds';

/** An ambiguity says why calls that ought to differ may have got one key from an expression. */
export interface Ambiguity {
  /** This is the first property that was missing from its object, as the expression spells it. */
  readonly property: string | undefined;
  /** The variant tells such calls apart. It is `undefined` if nothing can, as for an object with hidden state. */
  readonly variant: string | undefined;
}

export interface KeyContext extends EvaluationContext {
  /** Each evaluation of a key sets this, nearly always to `undefined`. */
  ambiguity?: Ambiguity | undefined;
  /** This is set while only the ambiguity's `property` is wanted. */
  needsNoVariant?: boolean;
}

/** This is called when a step gave null. If the property is misspelt, only its owner says whose key this is. */
export function noteIfAbsent(context: KeyContext, owner: unknown, step: Step): void {
  const property = absentProperty(owner, step);
  if (property === undefined || (owner === context.target && hasStatic(context.target, capitalize(property)))) return;
  note(context, property, context.needsNoVariant ? '' : variantOfValue(owner));
}

/** Turning a value into text drops the order of a sort, and gives the same for null and `'null'`. */
export function noteLostInText(context: KeyContext, value: unknown, place: number): void {
  const lost = value === 'null' ? value : typeof value === 'object' && value !== null ? lostIn(value) : '';
  if (lost) note(context, undefined, `${lost}${place}`);
}

function lostIn(value: object): string {
  if (!isMapLike(value) && !Array.isArray(value)) return '';
  try {
    return variantOfKey(value, '');
  } catch (error) {
    // Turning the value into text fails too, with the expression language's own error.
    if (error instanceof KeyError) return '';
    throw error;
  }
}

function note(context: KeyContext, property: string | undefined, variant: string | undefined): void {
  const earlier = context.ambiguity ? context.ambiguity.variant : '';
  context.ambiguity = {
    property: context.ambiguity?.property ?? property,
    variant: earlier === undefined || variant === undefined ? undefined : joinVariants(earlier, variant),
  };
}

function absentProperty(owner: unknown, step: Step): string | undefined {
  if (step.kind === 'property') return lacksProperty(owner, step.name) ? step.name : undefined;
  if (step.kind === 'call') {
    const name = step.args.length === 0 && !(owner instanceof JavaType) ? beanProperty(step.name) : undefined;
    const isAbsent = name && lacksMember(owner, step.name) && lacksProperty(owner, capitalize(name));
    return isAbsent ? name : undefined;
  }
  // A computed index, or an index into a `Map`, looks for something that may well not be there.
  if (step.kind !== 'index' || typeof owner !== 'object' || Symbol.iterator in owner!) return undefined;
  const name = step.index.kind === 'literal' ? step.index.value : isPlainObject(owner) && bareName(step.index);
  return typeof name === 'string' && lacksProperty(owner, name) ? name : undefined;
}
