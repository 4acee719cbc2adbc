import { PLAIN, shapeOf } from '../../shape';
import { defines, type LibraryType } from '../library';
import { DOCUMENT } from './document';
import {
  type Document,
  isBytes,
  isDictionary,
  isDocument,
  isList,
  type Model,
  parentOf,
  refuse,
  rootOf,
} from './internals';

/** A place is the way to a part through its parent's data, or the path of a nested object, which a getter makes. */
type Place = string[] | string;

/** A subdocument, array, map or buffer reports its changes to its document, so it is stored as a place in that. */
export const DOCUMENT_PART: LibraryType<object, Model, [parent: Document, place: Place]> = {
  name: 'mongoose:Part',
  matches: (prototype) =>
    '$isMongooseDocumentPrototype' in prototype ||
    '$isMongooseMap' in prototype ||
    defines(prototype, '_subtype', '_markModified'),
  makerOf: (part) => modelOf(rootOf(parentOf(part) ?? refuseLoosePart())),
  describe: (model) => DOCUMENT.describe!(model),
  covers: () => true,
  encode(part) {
    const parent = parentOf(part) ?? refuseLoosePart();
    if (isDocument(part) && part.$__isNested) return [parent, part.$__.nestedPath as string];
    return [parent, wayTo(part, parent._doc, new Set()) ?? refuseLoosePart()];
  },
  decode([parent, place]) {
    if (typeof place === 'string') return place.split('.').reduce((at, name) => at[name] as Document, parent);
    return place.reduce<unknown>((at, key) => memberOf(at, key), parent._doc) as object;
  },
};

/** Arrays are proxies, and before Mongoose 9 buffers have no prototype of their own, so no prototype shows them. */
export function isDisguisedPart(value: object): boolean {
  return isList(value) || (Buffer.isBuffer(value) && isBytes(value));
}

function modelOf(root: Document): Model {
  return root.$isMongooseModelPrototype ? (root.constructor as Model) : refuseLoosePart();
}

function wayTo(part: object, from: unknown, met: Set<unknown>): string[] | undefined {
  if (from === part) return [];
  if (typeof from !== 'object' || from === null || met.size === met.add(from).size) return undefined;
  if (!isList(from) && !isDictionary(from) && shapeOf(from) !== PLAIN) return undefined;
  if (isList(from) && from.__array.includes(part)) return [String(from.__array.indexOf(part))];
  for (const key of isDictionary(from) ? from.keys() : Object.keys(from)) {
    const rest = wayTo(part, memberOf(from, key), met);
    if (rest) return [key, ...rest];
  }
  return undefined;
}

/** This reads a member without running the getters of the schema. */
function memberOf(holder: unknown, key: string): unknown {
  if (isDictionary(holder)) return Map.prototype.get.call(holder, key);
  return Reflect.get(isList(holder) ? holder.__array : (holder as object), key);
}

function refuseLoosePart(): never {
  refuse('a part of a Mongoose document that is no longer in it');
}
