import { defineField } from '../../fields';
import { type Context, lacking } from '../library';
import { type Document, type Fields, type List, type Model, rootOf } from './internals';
import { typeIn } from './schema';
import { mapFields, modelSymbols, type Node, type State } from './state';

// `hydrate()` would run casts, defaults and `init` hooks on values that have been through them already.

const EMPTY = { defaults: false, skipId: true, willInit: true };

export function putTogether(state: State, model: Model, context: Context): Document {
  return new Builder(model.base, context).fill(new model(undefined, undefined, { ...EMPTY }), state);
}

class Builder {
  constructor(
    private readonly mongoose: Model['base'],
    private readonly context: Context,
  ) {}

  fill(document: Document, { data, paths, own, internal, populated }: State): Document {
    const value = (node: unknown) => this.value(node, document);
    const { $__: internals } = document;
    for (const [name, node] of Object.entries(own)) defineField(document, name, value(node));
    document._doc = value(data) as Fields;

    delete internals.defaults;
    delete internals.skipId;
    Object.assign(internals, mapFields(internal, value));
    const { activePaths } = internals;
    activePaths.paths = {};
    activePaths.states = mapFields(activePaths.states, () => ({}));
    for (const [state, names] of Object.entries(paths)) {
      for (const name of names) (activePaths.states[(activePaths.paths[name] = state)] ??= {})[name] = true;
    }
    if (populated) {
      internals.populated = mapFields(populated, ({ ids, model, options }) => ({
        value: value(ids),
        options: model === undefined ? options : { ...options, [this.modelSymbol()]: this.context.makerOf(model) },
      }));
    }
    return document;
  }

  private modelSymbol(): symbol {
    return modelSymbols.get(this.mongoose) ?? lacking('a populated document');
  }

  private value(data: unknown, document: Document, list?: List): unknown {
    if (!Array.isArray(data)) return data;
    const node = data as Node;
    const value = (member: unknown) => this.value(member, document);
    const { Types } = this.mongoose;
    switch (node[0]) {
      case 'plain':
        return node[1];
      case 'items':
        return node[1].map(value);
      case 'fields':
        return mapFields(node[1], value);
      case 'child':
        (node[1] as Document).$__.parent = rootOf(document);
        return node[1];
      case 'subdocument':
        return this.fill(subdocument(typeIn(document.$__schema, node[1]) as Model, document, list), node[2]);
      case 'array':
      case 'documents': {
        const [kind, type, path, items] = node;
        const List = kind === 'array' ? Types.Array : Types.DocumentArray;
        const array = new List([], path, document, type === null ? undefined : typeIn(document.$__schema, type));
        for (const item of items) array.__array.push(this.value(item, document, array));
        return array;
      }
      case 'map': {
        const [, type, path, relativePath, entries] = node;
        const map = new Types.Map({}, path, document, typeIn(document.$__schema, type));
        Object.assign(map, { $__path: path, $__pathRelativeToParent: relativePath });
        for (const [key, member] of entries) Map.prototype.set.call(map, key, value(member));
        return map;
      }
      case 'buffer':
        return Object.assign(new Types.Buffer(node[2], [node[1], document]), { _subtype: node[3] });
    }
  }
}

function subdocument(type: Model, parent: Document, list: List | undefined): Document {
  if ((type.prototype as Fields).$isSingleNested) return new type(undefined, undefined, parent, { ...EMPTY });
  return new type(undefined, list, { ...EMPTY }, undefined, list?.__array.length);
}
