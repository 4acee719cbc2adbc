import { BUILT_INS, type BuiltIn } from './built-ins';
import type { Classes } from './classes/classes';
import { CONSTANT, findConstant } from './classes/constants';
import { Makers } from './classes/makers';
import { UnknownClassError } from './errors';
import { defineField } from './fields';
import { GRAPH } from './graph';
import { shapeOfPrototype } from './shape';

type Node = Record<string, unknown>;

const DOLLAR = 0x24;
const MARKERS = new Map([...BUILT_INS.values()].map((builtIn) => [`$${builtIn.name}`, builtIn]));

const isSpecial = (name: string) => name.charCodeAt(0) === DOLLAR;
const isMarker = (name: string) => isSpecial(name) && name.charCodeAt(1) !== DOLLAR;
const isKind = (name: string) => isMarker(name) && name !== '$class' && name !== '$nonEnumerable';
const builtInOf = (marker: string) => MARKERS.get(marker) ?? unreadable('an unknown marker');

/** A decoder rebuilds one value from the tree that `Encoder` made, and numbers its objects in the same order. */
export class Decoder {
  /** Each object that has been built is here under its number. */
  readonly objects: unknown[] = [];
  private makers: Makers | undefined;
  /** These are the shared objects of a value that was written in pieces. They exist before they are filled. */
  private links: object[] | undefined;
  private blanks: Map<Node, object> | undefined;

  constructor(private readonly classes: Pick<Classes, 'find' | 'findUntried' | 'listed'>) {}

  decode(tree: unknown): unknown {
    if (typeof tree !== 'object' || tree === null) return tree;
    if (Array.isArray(tree)) {
      this.objects.push(tree);
      for (let index = 0; index < tree.length; index++) {
        if (typeof tree[index] === 'object') tree[index] = this.decode(tree[index]);
      }
      return tree;
    }
    const node = tree as Node;
    const names = Object.keys(node);
    if (!names.some(isSpecial)) return this.inPlace(node, names);
    const marker = names.find(isKind);
    switch (marker) {
      case undefined:
        return this.object(node, names);
      case '$undefined':
        return undefined;
      case '$number':
        return Number(node.$number);
      case '$bigint':
        return BigInt(node.$bigint as string);
      case '$ref':
        return this.objects[Number(node.$ref)] ?? unreadable('a reference to nothing');
      case '$link':
        return this.links?.[Number(node.$link)] ?? unreadable('a link to nothing');
      case '$encoded':
        if (node.$class === CONSTANT) return this.constant(node);
        return node.$class === GRAPH ? this.pieces(node) : this.encoded(node, names);
      default:
        return this.object(node, names, builtInOf(marker), node[marker]);
    }
  }

  /** Decoding in place keeps the compact layout that `JSON.parse` gave the object, which makes it quick to copy. */
  private inPlace(node: Node, names: string[]): object {
    this.objects.push(node);
    for (const name of names) {
      const field = node[name];
      if (typeof field === 'object' && field !== null) node[name] = this.decode(field);
    }
    return node;
  }

  private object(node: Node, names: string[], builtIn?: BuiltIn, content?: unknown): object {
    const isBare = builtIn !== undefined && names.length === 1;
    const prototype = isBare || node.$class === undefined ? undefined : this.prototype(node.$class, builtIn);
    const value = this.blanks?.get(node) ?? builtIn?.create(content) ?? create(prototype);
    this.objects.push(value);

    // A subclass's prototype is set after the members, so that its own `set` or `add` does not run.
    if (builtIn?.family === 'collection') this.members(value as Set<unknown> | Map<unknown, unknown>, content);
    if (builtIn && prototype) Object.setPrototypeOf(value, prototype);
    return isBare ? value : this.fields(value, node, names);
  }

  private members(collection: Set<unknown> | Map<unknown, unknown>, content: unknown): void {
    if (collection instanceof Set) for (const item of content as unknown[]) collection.add(this.decode(item));
    else for (const [key, item] of content as unknown[][]) collection.set(this.decode(key), this.decode(item));
  }

  private fields(value: object, node: Node, names: string[]): object {
    const hidden = node.$nonEnumerable === undefined ? undefined : new Set(node.$nonEnumerable as string[]);
    for (const written of names) {
      if (isMarker(written)) continue;
      const name = isSpecial(written) ? written.slice(1) : written;
      const field = node[written];
      defineField(value, name, typeof field === 'object' ? this.decode(field) : field, !hidden?.has(name));
    }
    return value;
  }

  private prototype(name: unknown, builtIn: BuiltIn | undefined): object | null {
    if (name === null) return null;
    const known = this.classes.find(name as string);
    // The class may have gained hidden state or another base since the entry was written.
    const shape = known && !known.codec && shapeOfPrototype(known.prototype);
    if (!shape || shape.opaque || shape.builtIn !== builtIn) throw unknownClass(name);
    return known.prototype;
  }

  private constant(node: Node): object {
    const [label, names, digest] = node.$encoded as [string, string[], string];
    // No copy is made, so the class need not have passed a trial.
    const known = this.classes.findUntried(label);
    const constant = known && findConstant(known.prototype, names, digest);
    if (!constant) throw unknownClass(`${label}.${names[0]}`);
    this.objects.push(constant);
    return constant;
  }

  private encoded(node: Node, names: string[]): unknown {
    const codec = this.classes.find(node.$class as string)?.codec;
    const number = this.objects.push(undefined) - 1;
    if (codec) return (this.objects[number] = codec.decode(this.decode(node.$encoded) as never));
    const makers = (this.makers ??= new Makers(() => this.classes.listed()));
    const { type, maker } = makers.find(node.$class as string);
    const value = (this.objects[number] = type.decode(this.decode(node.$encoded), maker, makers));
    return this.fields(value, node, names);
  }

  private pieces(node: Node): unknown {
    const [encoded, shared, root] = node.$encoded as [unknown[], Node[], unknown];
    for (const piece of encoded) this.decode(piece);
    this.blanks = new Map(shared.map((piece) => [piece, this.blank(piece)]));
    this.links = [...this.blanks.values()];
    for (const piece of shared) this.decode(piece);
    return this.decode(root);
  }

  private blank(node: Node): object {
    const names = Array.isArray(node) ? [] : Object.keys(node);
    // Plain data is decoded in place.
    if (!names.some(isSpecial)) return node;
    const marker = names.find(isKind);
    if (marker !== undefined) return builtInOf(marker).create(node[marker]);
    return create(node.$class === undefined ? undefined : this.prototype(node.$class, undefined));
  }
}

function create(prototype: object | null | undefined): object {
  return prototype === undefined ? {} : (Object.create(prototype) as object);
}

function unknownClass(name: unknown): UnknownClassError {
  return new UnknownClassError(`The entry holds a ${String(name)}, which this process has not stored or registered.`);
}

function unreadable(what: string): never {
  throw new SyntaxError(`The entry holds ${what}.`);
}
