import { boundKey } from './bound';
import { argumentText } from './canonical';
import { equivalentCalls } from './equivalent-calls';
import { idOf } from './ids';
import { escapeName, markerOf, unescapeName } from './names';
import { isList, printKey, sizeOfList, splitKey } from './print';
import { isSignal, withoutSignalFields, withoutSignals } from './signals';
import { KeyError } from './trail';

/** A reach holds the argument lists that a write may stand for, as loose text in which 1, '1' and 1n are all `1`. */
export type Reach = readonly (readonly string[])[];

/** No method is called with more arguments, so a longer list can only be a single argument. */
const MAX_ARGUMENTS = 1000;
/** This is the form of a signal that comes before another argument. A writer need not have anything in its place. */
const SIGNAL = 'signal';
const UNSET_SIGNAL = argumentText({ signal: undefined }, 0);

/** A template is a stored line that says how a reader's default keys are written, such as `UserService.findById:?`. */
export function readerTemplate(name: string, given: readonly unknown[]): string {
  const args = withoutSignals(given);
  const arity = lengthWithout(undefined, args);
  let template = `${escapeName(name)}:`;
  for (let index = 0; index < args.length; index++) {
    const form = index >= arity ? 'undefined' : isSignal(given[index]) ? SIGNAL : formOf(args[index]);
    template += index > 0 ? `,${form}` : form;
  }
  return template;
}

export function reachOfArguments(args: readonly unknown[]): Reach {
  const reach = equivalentCalls(args).map(looseTexts);
  return reach.length === 1 ? reach : distinct(reach);
}

/** A key stands for one argument. If it is a list or prints as one, its elements also stand for the arguments. */
export function reachOfKey(key: unknown): Reach {
  if (typeof key === 'string' ? !/[\\,]/.test(key) : typeof key === 'number' && key !== 0) return [[String(key)]];
  const printed = unlessUnfaithful(() => printKey(key));
  const candidates = [unlessUnfaithful(() => looseTexts([withoutSignalFields(key)]))];
  if (isList(key) && sizeOfList(key) <= MAX_ARGUMENTS) {
    const elements = withoutSignals([...key]);
    candidates.push(unlessUnfaithful(() => looseTexts(elements)));
    // A key prints an argument that was left out as null.
    if (elements.includes(null)) {
      candidates.push(unlessUnfaithful(() => looseTexts(elements.map((element) => element ?? undefined))));
    }
  }
  if (printed !== undefined) candidates.push([printed], splitKey(printed));
  return distinct(candidates.filter((texts) => texts !== undefined));
}

/** The result holds a reader's default key for each candidate that fits its arguments. */
export function reachedKeys(template: string, reach: Reach): string[] {
  const colon = template.indexOf(':');
  if (colon < 0) return [];
  const name = unescapeName(template.slice(0, colon));
  const forms = colon === template.length - 1 ? [] : template.slice(colon + 1).split(',');
  const arity = lengthWithout('undefined', forms);

  const keys = new Set<string>();
  for (const candidate of reach) {
    const texts = candidate.length < arity ? withSignalPlaces(candidate, forms.slice(0, arity)) : candidate;
    if (texts.length !== arity) continue;
    const filled = forms.map((form, index) => (index < arity ? fill(form, texts[index]!) : form));
    if (!filled.includes(undefined)) keys.add(boundKey(`${name}:${filled.join()}`));
  }
  return [...keys];
}

/** For a signal, a reader's key has `undefined` before other arguments, and `{ signal: undefined }` after them. */
function withSignalPlaces(candidate: readonly string[], forms: readonly string[]): readonly string[] {
  const texts = [...candidate];
  for (const [index, form] of forms.entries()) if (form === SIGNAL) texts.splice(index, 0, 'undefined');
  if (texts.length === forms.length - 1 && forms.at(-1) === '{?}') texts.push(UNSET_SIGNAL);
  return texts;
}

function distinct(candidates: Reach): Reach {
  return [...new Map(candidates.map((texts) => [JSON.stringify(texts), texts])).values()];
}

function formOf(arg: unknown): string {
  if (typeof arg === 'string') return '"?"';
  if (typeof arg === 'bigint') return '?n';
  if (typeof arg === 'symbol') return '{?}';
  if (typeof arg !== 'object' || arg === null) return '?';
  const id = idOf(arg);
  return id ? `{"${markerOf(id.className)}":${formOf(id.json)}}` : '{?}';
}

/** The result spells the argument that has this form and this loose text, if there is one. A put may store under it. */
function fill(form: string, text: string): string | undefined {
  if (form === '?')
    return /^(?:true|false|null|undefined|-0)$/.test(text) || `${Number(text)}` === text ? text : undefined;
  if (form === SIGNAL) return text === 'undefined' ? text : undefined;
  if (form === '?n') return /^(?:0|-?[1-9]\d*)$/.test(text) ? `${text}n` : undefined;
  if (form === '{?}') return isObjectText(text) ? text : undefined;
  if (form === '"?"') return JSON.stringify(text);
  const [, marker, inner] = /^\{("\$[^"?]+"):("\?"|\?)\}$/.exec(form) ?? [];
  const json = inner && fill(inner, text);
  return json && `{${marker}:${json}}`;
}

function isObjectText(text: string): boolean {
  try {
    return /^[[{]/.test(text) && typeof JSON.parse(text) === 'object';
  } catch {
    return false;
  }
}

function looseTexts(args: readonly unknown[]): string[] {
  return Array.from(args.slice(0, lengthWithout(undefined, args)), (arg, index) =>
    typeof arg === 'string' || typeof arg === 'bigint' ? `${arg}` : `${idOf(arg)?.json ?? argumentText(arg, index)}`,
  );
}

function lengthWithout(trailing: unknown, list: readonly unknown[]): number {
  let length = list.length;
  while (length > 0 && list[length - 1] === trailing) length--;
  return length;
}

/** A value with no faithful text was never the argument of a default key, so there is nothing to reach. */
export function unlessUnfaithful<T>(write: () => T): T | undefined {
  try {
    return write();
  } catch (error) {
    if (error instanceof KeyError) return undefined;
    throw error;
  }
}
