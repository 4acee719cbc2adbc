import { distinct, distinctBy } from '../lists';
import { boundKey } from './bound';
import { argumentText, scalarText } from './canonical';
import { equivalentCalls } from './equivalent-calls';
import { idOf } from './ids';
import { memoize } from './memo';
import { escapeName, markerOf, unescapeName } from './names';
import type { Partition } from './partitions';
import { isList, printKey, sizeOfList, splitKey } from './print';
import { isSignal, withoutSignalFields, withoutSignals } from './signals';
import { KeyError } from './trail';

/** A reach holds the argument lists that a write may stand for, as loose text in which 1, '1' and 1n are all `1`. */
export type Reach = readonly (readonly string[])[];

/** No method is called with more arguments, so a longer list can only be a single argument. */
const MAX_ARGUMENTS = 1000;
/** This is the form of a signal that comes before another argument. A writer need not have anything in its place. */
const SIGNAL = 'signal';
/** In a partitioned cache, a template's forms start with this one, and each list of a reach with its partition. */
const PARTITION = 'partition';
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

export function partitionedTemplate(template: string): string {
  return template.endsWith(':') ? template + PARTITION : template.replace(':', `:${PARTITION},`);
}

export function partitionedReach(partition: Partition, reach: Reach): Reach {
  return reach.map((texts) => [partition, ...texts]);
}

export function reachOfArguments(args: readonly unknown[]): Reach {
  return distinctCandidates(equivalentCalls(args).map(looseTexts));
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
  return distinctCandidates(candidates.filter((texts) => texts !== undefined));
}

/** A pattern is a template taken apart. */
interface Pattern {
  readonly isPartitioned: boolean;
  /** Each key starts with the reader's name and a colon. */
  readonly start: string;
  /** The arguments that the reader was given have these forms. */
  readonly forms: readonly string[];
  /** Each key ends with the `undefined`s that came after those arguments. */
  readonly end: string;
}

const patternOf = memoize((template): Pattern => {
  const colon = template.indexOf(':');
  const all = colon === template.length - 1 ? [] : template.slice(colon + 1).split(',');
  const isPartitioned = all[0] === PARTITION;
  if (isPartitioned) all.shift();
  const forms = all.slice(0, lengthWithout('undefined', all));
  return {
    isPartitioned,
    start: `${unescapeName(template.slice(0, colon))}:`,
    forms,
    end: all.join().slice(forms.join().length),
  };
});

/** The result holds a reader's default key for each candidate that fits its arguments. */
export function reachedKeys(template: string, reach: Reach): string[] {
  if (!template.includes(':')) return [];
  const pattern = patternOf(template);
  const keys: string[] = [];
  for (const candidate of reach) {
    const partition = pattern.isPartitioned ? candidate[0] : '';
    const key = keyFor(pattern, pattern.isPartitioned ? candidate.slice(1) : candidate);
    if (partition !== undefined && key !== undefined) keys.push(partition + key);
  }
  return distinct(keys);
}

function keyFor({ start, forms, end }: Pattern, candidate: readonly string[]): string | undefined {
  const texts = candidate.length < forms.length ? withSignalPlaces(candidate, forms) : candidate;
  if (texts.length !== forms.length) return undefined;
  let key = start;
  for (let index = 0; index < forms.length; index++) {
    const argument = fill(forms[index]!, texts[index]!);
    if (argument === undefined) return undefined;
    key += index > 0 ? `,${argument}` : argument;
  }
  return boundKey(key + end);
}

/** For a signal, a reader's key has `undefined` before other arguments, and `{ signal: undefined }` after them. */
function withSignalPlaces(candidate: readonly string[], forms: readonly string[]): readonly string[] {
  const texts = [...candidate];
  for (const [index, form] of forms.entries()) if (form === SIGNAL) texts.splice(index, 0, 'undefined');
  if (texts.length === forms.length - 1 && forms.at(-1) === '{?}') texts.push(UNSET_SIGNAL);
  return texts;
}

function distinctCandidates(candidates: Reach): Reach {
  return distinctBy(candidates, (texts) => JSON.stringify(texts));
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
    return `${Number(text)}` === text || /^(?:true|false|null|undefined|-0)$/.test(text) ? text : undefined;
  if (form === SIGNAL) return text === 'undefined' ? text : undefined;
  if (form === '?n') return /^(?:0|-?[1-9]\d*)$/.test(text) ? `${text}n` : undefined;
  if (form === '{?}') return isObjectText(text) ? text : undefined;
  if (form === '"?"') return scalarText(text);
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
  const texts: string[] = [];
  for (let index = 0, length = lengthWithout(undefined, args); index < length; index++) {
    const arg = args[index];
    const isOwnText = typeof arg === 'string' || typeof arg === 'bigint';
    texts.push(isOwnText ? `${arg}` : `${idOf(arg)?.json ?? argumentText(arg, index)}`);
  }
  return texts;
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
