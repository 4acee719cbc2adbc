import { PLAIN, shapeOf } from '../../shape';
import {
  type Document,
  type Fields,
  isBytes,
  isDictionary,
  isDocument,
  isList,
  type List,
  type Model,
  parentOf,
  refuse,
  rootOf,
  symbolIn,
} from './internals';
import { nameIn } from './schema';
import { mapFields, modelSymbols, type Node, type Population, type State } from './state';

type LabelOf = (model: Model) => string;

/** These parts of `$__` are kept. The rest is caches, work in progress, and the first caller's session. */
const INTERNAL = 'selected exclude strictMode skipId version shardval locals primitiveAtomics isDeleted'.split(' ');
/** The constructor sets these properties. */
const STRUCTURE = new Set(['$__', '_doc', '$__parent', '__parentArray']);

export function takeApart(document: Document, labelOf: LabelOf): State {
  const { $__: internals } = document;
  if (internals.validationError) refuse('a Mongoose document that is not valid');
  if (internals.adhocPaths) refuse('a Mongoose document with a path that was given a type by set()');
  const node = (value: unknown) => nodeOf(value, document, labelOf);

  const paths: Record<string, string[]> = {};
  for (const [path, state] of Object.entries(internals.activePaths.paths)) (paths[state] ??= []).push(path);
  const internal = pick(internals, INTERNAL);
  const was = internals.wasPopulated as Fields | boolean;
  if (was) internal.wasPopulated = was === true || { value: was.value };
  const { populated } = internals;
  return {
    data: node(document._doc),
    paths,
    own: mapFields(ownFieldsOf(document), node),
    internal: mapFields(internal, node),
    ...(populated && {
      populated: mapFields(populated, ({ value, options }) => populationOf(node(value), options, document, labelOf)),
    }),
  };
}

function ownFieldsOf(document: Document): Fields {
  const names: string[] = [];
  for (const key of Reflect.ownKeys(document)) {
    if (typeof key === 'string' ? STRUCTURE.has(key) : key.description?.startsWith('mongoose')) continue;
    const property = Object.getOwnPropertyDescriptor(document, key)!;
    if (typeof key === 'string' && 'value' in property && property.enumerable) names.push(key);
    else refuse(`a Mongoose document whose property ${String(key)} is not ordinary data`);
  }
  return pick(document, names);
}

function populationOf(ids: unknown, given: Fields = {}, document: Document, labelOf: LabelOf): Population {
  // These options tell `save()` that an array is incomplete, so that it refuses to overwrite the whole with it.
  const options = pick(given, ['path', 'select', 'isVirtual']);
  if (given.match) options.match = {};
  if (given.options) options.options = pick(given.options as Fields, ['limit', 'skip', 'lean']);

  const symbol = symbolIn(given, 'mongoose#PopulateOptions#Model');
  const model = symbol && (given[symbol] as Model | undefined);
  if (!model) return { ids, options };
  modelSymbols.set((rootOf(document).constructor as Model).base, symbol);
  return { ids, options, model: labelOf(model) };
}

function nodeOf(value: unknown, document: Document, labelOf: LabelOf): unknown {
  const node = (member: unknown) => nodeOf(member, document, labelOf);
  const named = (type: unknown) => nameIn(document.$__schema, type);
  if (!needsNode(value, document, new Set())) return Array.isArray(value) ? (['plain', value] satisfies Node) : value;

  if (isList(value)) {
    assertNoPendingOperation(value);
    const type = value.$schema();
    const kind = value.isMongooseDocumentArray ? 'documents' : 'array';
    return [kind, type ? named(type) : null, value.$path(), Array.from(value.__array, node)] satisfies Node;
  }
  if (isDictionary(value)) {
    const entries = [...value].map(([key, member]): [string, unknown] => [key, node(member)]);
    return ['map', named(value.$__schemaType), value.$__path, value.$__pathRelativeToParent, entries] satisfies Node;
  }
  if (isBytes(value)) {
    const path = Reflect.get(value, symbolIn(value, 'mongoose#Buffer#_path') ?? '') as string;
    return ['buffer', path, Buffer.from(value), value._subtype] satisfies Node;
  }
  if (isDocument(value)) {
    if (!value.$isSubdocument) return ['child', value] satisfies Node;
    return ['subdocument', named(value.constructor), takeApart(value, labelOf)] satisfies Node;
  }
  if (Array.isArray(value)) return ['items', Array.from(value, node)] satisfies Node;
  return ['fields', mapFields(value as Fields, node)] satisfies Node;
}

/** A value needs a node if it is, or holds, something that points back at the document. */
function needsNode(value: unknown, document: Document, met: Set<object>): boolean {
  if (typeof value !== 'object' || value === null || met.size === met.add(value).size) return false;
  if (isBytes(value)) return true;
  const parent = parentOf(value);
  if (parent) return parent === document && !(value as Fields).$__isNested;
  if (isDocument(value)) return value.$__.parent === rootOf(document);
  if (!Array.isArray(value) && shapeOf(value) !== PLAIN) return false;
  return Object.values(value).some((member) => needsNode(member, document, met));
}

/** Every hit would repeat a `$push` on `save()`. A `$set` needs no record, as its path is marked modified. */
function assertNoPendingOperation(list: List): void {
  if (Object.keys(list.$atomics() ?? {}).every((operator) => operator === '$set')) return;
  refuse(`a Mongoose document with an unsaved change to the array ${list.$path()}`);
}

function pick(source: Fields, names: readonly string[]): Fields {
  return Object.fromEntries(names.filter((name) => Object.hasOwn(source, name)).map((name) => [name, source[name]]));
}
