import { declarationOfFunction } from './declarations';
import { sourceOf } from './source';
import { descendants } from './syntax';

/** This matches `return this.#id`, also when compiled. Any other getter may change by itself, as with the time. */
const READS_A_FIELD = /\{\s*return\s+(?:this\.#[\w$]+|(?:\(0, ?[\w$.]+\)|[\w$.]+)\(this(?:,[^()]*)?\));?\s*\}$/;
const known = new WeakMap<object, readonly string[]>();

/** This lists the properties with a getter and a setter that stand for the hidden fields of a class and its bases. */
export function hiddenFieldsOf(prototype: object | null): readonly string[] {
  if (!prototype) return [];
  let names = known.get(prototype);
  if (!names) {
    const own = Object.getOwnPropertyNames(prototype).filter((name) => isField(prototype, name));
    const inherited = hiddenFieldsOf(Object.getPrototypeOf(prototype) as object | null);
    known.set(prototype, (names = [...new Set([...own, ...inherited])]));
  }
  return names;
}

const EFFECTS = /^(?:Call|New|Assignment|Update|Await|Yield|TaggedTemplate)Expression$/;
const onlyReading = new WeakMap<object, boolean>();

/** The result is true if the getter's own code calls nothing and changes nothing. */
export function onlyReads(getter: object): boolean {
  let verdict = onlyReading.get(getter);
  if (verdict !== undefined) return verdict;
  const body = declarationOfFunction(getter)?.node.body;
  verdict =
    READS_A_FIELD.test(sourceOf(getter)) || (!!body && !descendants(body).some(({ type }) => EFFECTS.test(type)));
  onlyReading.set(getter, verdict);
  return verdict;
}

function isField(prototype: object, name: string): boolean {
  const property: { get?: object; set?: object } = Object.getOwnPropertyDescriptor(prototype, name)!;
  return !!property.get && !!property.set && READS_A_FIELD.test(sourceOf(property.get));
}
