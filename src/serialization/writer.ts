import type { Classes } from './classes/classes';
import { firstToFail } from './classes/trials';
import { Decoder } from './decoder';
import { Encoder } from './encoder';
import { TooDeepError } from './errors';
import { piecesOf } from './graph';
import { isJson } from './plain';
import { assertWithin } from './size/measure';
import { Meter } from './size/meter';

const TYPED = '{"$typed":';

/** Typed text has markers. The first test spares nearly all plain JSON the second. */
export const isTyped = (text: string) => text.charCodeAt(2) === 0x24 && text.startsWith(TYPED);

/** The terms are what a cache asks of one write, beyond `Serializer`. */
export interface WriteTerms {
  /** The limit is in bytes. Writing may stop with a `TooLargeError` once the text is sure to be longer. */
  readonly limit: number;
  /** This is called for each class in the value that shares its name with another. */
  onNamesake(name: string): void;
}

/** This returns the text of a value, and throws for one that could not be restored. */
export function write(value: unknown, classes: Classes, terms?: WriteTerms): string {
  const meter = terms ? new Meter(terms.limit, () => assertWithin(terms.limit, value, classes)) : new Meter();
  if (isJson(value, meter)) {
    const text = JSON.stringify(value);
    if (!isTyped(text)) return text;
  }
  let [encoder, tree] = encode(value, classes, meter);
  // A class in the value may have cost an earlier class its label.
  if (!encoder.labelsHold()) [encoder, tree] = encode(value, classes, meter);
  const text = JSON.stringify(tree);

  const failed = encoder.samples && firstToFail(encoder.samples.values(), () => objectsOfCopy(text, classes));
  if (failed) throw encoder.refusalOf(failed);
  for (const [prototype, label] of encoder.labels ?? []) {
    const name = classes.sharedName(prototype, label);
    if (name !== undefined) terms?.onNamesake(name);
  }
  for (const name of encoder.makers?.twins() ?? []) terms?.onNamesake(name);
  return `${TYPED}${text}}`;
}

function encode(value: unknown, classes: Classes, meter: Meter): [Encoder, tree: unknown] {
  let encoder = new Encoder(classes, meter);
  try {
    return [encoder, encoder.encode(value)];
  } catch (error) {
    if (!(error instanceof TooDeepError)) throw error;
  }
  encoder = new Encoder(classes, meter);
  return [encoder, encoder.encodeInPieces(value, piecesOf(value as object, classes, meter))];
}

function objectsOfCopy(text: string, classes: Classes): readonly unknown[] {
  const find = (label: string) => classes.findUntried(label);
  const decoder = new Decoder({ find, findUntried: find, listed: () => [] });
  try {
    decoder.decode(JSON.parse(text));
    return decoder.objects;
  } catch {
    // A registered `decode` threw. It will again when the entry is read, and is reported then.
    return [];
  }
}
