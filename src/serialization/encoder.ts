import { fixForAccessor, fixForAnonymousClass, fixForFunction, fixForHiddenState, LEAVE_OUT } from './advice';
import type { BuiltIn } from './built-ins';
import type { Classes, TypeCodec } from './classes/classes';
import { CONSTANT, type Constant, Constants, digestOf, lastStateOf } from './classes/constants';
import { Makers } from './classes/makers';
import { lostReadingOf, type Sample, tryConstant, wasTried } from './classes/trials';
import { SerializationError, TooDeepError } from './errors';
import { defineField, escapeField, fieldNames, hasSymbolKeys } from './fields';
import { GRAPH, type Pieces, type Placed } from './graph';
import { keysLeftBy, type LibraryType, libraryTypeOf, Refusal, refusalOfAccessor, refusalOfProxy } from './libraries';
import { KEYS, pathText, type Step, VALUES } from './path';
import { isSimpleArray, MAX_VALUE_DEPTH } from './plain';
import { BARE, PROXY, type Shape, shapeOf } from './shape';
import type { Meter } from './size/meter';

type Node = Record<string, unknown>;

const ENCODED: Step = { text: '.encode()' };

/** An encoder turns one value into a JSON tree with markers. docs/internals/stored-format.md defines them. */
export class Encoder {
  /** This maps each class's prototype to the label that was written for it. */
  labels: Map<object, string> | undefined;
  /** This holds an instance of each class that is yet to be tried, inner ones first. */
  samples: Map<object, Sample> | undefined;
  /** `makers` is set once a library's type is met. */
  makers: Makers | undefined;
  private path: Step[] = [];
  private readonly constants = new Constants();
  private readonly numbers = new Map<object, number>();
  /** The codecs of these objects are at work. Nothing can refer to the objects, as `decode` builds them last. */
  private unfinished: Set<object> | undefined;
  /** In a value that is written in pieces, this gives each shared object's place among the pieces. */
  private links: Map<object, number> | undefined;
  private depth = 0;

  constructor(
    private readonly classes: Classes,
    private readonly meter: Meter,
  ) {}

  encode(value: unknown): unknown {
    switch (typeof value) {
      case 'string':
        this.meter.units(value.length);
        return value;
      case 'boolean':
        return value;
      case 'number':
        if (Object.is(value, -0)) return { $number: '-0' };
        return Number.isFinite(value) ? value : { $number: String(value) };
      case 'bigint':
        return { $bigint: this.encode(String(value)) };
      case 'undefined':
        return { $undefined: true };
      case 'object':
        return value === null ? null : this.reference(value);
      default:
        throw this.refusal(`is a ${typeof value}`, LEAVE_OUT);
    }
  }

  encodeInPieces(root: unknown, pieces: Pieces): unknown {
    const at = ([object, path]: Placed, write: (object: object) => unknown) => {
      this.path = [...path];
      return write(object);
    };
    const encoded = pieces.encoded.map((piece) => at(piece, (object) => this.reference(object)));
    const apart = pieces.shared.filter(([object]) => !this.numbers.has(object));
    this.links = new Map(apart.map(([object], index) => [object, index]));
    const shared = apart.map((piece) => at(piece, (object) => this.numbered(object)));
    this.path = [];
    return { $class: GRAPH, $encoded: [encoded, shared, this.encode(root)] };
  }

  /** The labels hold if each class still has the one that was written for it. */
  labelsHold(): boolean {
    if (this.makers && !this.makers.labelsHold()) return false;
    if (!this.labels || (this.labels.size === 1 && !this.makers)) return true;
    for (const [prototype, label] of this.labels) if (this.classes.label(prototype) !== label) return false;
    return true;
  }

  /** This makes the error for an instance whose class failed its trial. */
  refusalOf({ instance, path }: Pick<Sample, 'instance' | 'path'>): SerializationError {
    const lost = lostReadingOf(Object.getPrototypeOf(instance) as object);
    const shape = shapeOf(instance);
    const problem = `is an instance of ${shape.name} with hidden state (its ${lost} differs in a copy)`;
    return refusal(path, problem, fixForHiddenState(instance, shape));
  }

  private child(step: Step, value: unknown): unknown {
    this.path.push(step);
    const node = this.encode(value);
    this.path.pop();
    return node;
  }

  private reference(value: object): unknown {
    const number = this.numbers.get(value);
    if (number !== undefined) {
      if (this.unfinished?.has(value)) throw this.refusal('leads back to the object being encoded', LEAVE_OUT);
      return { $ref: number };
    }
    const link = this.links?.get(value);
    return link === undefined ? this.numbered(value) : { $link: link };
  }

  private numbered(value: object): unknown {
    this.numbers.set(value, this.numbers.size);
    if (++this.depth > MAX_VALUE_DEPTH) {
      const problem = `is nested more than ${MAX_VALUE_DEPTH} levels deep`;
      throw new TooDeepError(this.refusal(problem, 'Return a flatter value').message);
    }
    const node = this.object(value);
    this.depth--;
    return node;
  }

  private object(value: object): unknown {
    const shape = shapeOf(value);
    const prototype = Object.getPrototypeOf(value) as object;
    const registered = this.classes.registered(prototype);
    if (registered?.codec) return { $class: registered.label, $encoded: this.encoded(value, registered.codec) };
    const type = libraryTypeOf(value, shape);
    if (type) return this.library(value, type, shape);
    const constant = this.constants.of(value, shape);
    if (constant) return this.constant(value, constant);
    if (shape.opaque) {
      const known = shape === PROXY ? refusalOfProxy(value) : undefined;
      throw this.refusal(known?.message ?? `is ${shape.opaque}`, known?.fix ?? fixForHiddenState(value, shape));
    }
    if (hasSymbolKeys(value)) throw this.refusalOfSymbols(value, shape);

    const { builtIn, custom } = shape;
    if (builtIn) this.meter.members(builtIn.count?.(value) ?? 1);
    else this.meter.object(value);
    if (builtIn && !custom && Array.isArray(value) && isSimpleArray(value)) {
      return value.map((element, index) => this.child(index, element));
    }
    const node: Node = {};
    if (custom) node.$class = this.label(value, shape, prototype);
    else if (shape === BARE) node.$class = null;
    if (builtIn) node[`$${builtIn.name}`] = this.content(value, builtIn);

    this.fields(node, value, fieldNames(value, shape), shape);
    if (custom && !wasTried(prototype) && !this.samples?.has(prototype)) {
      (this.samples ??= new Map()).set(prototype, {
        instance: value,
        number: this.numbers.get(value)!,
        path: [...this.path],
      });
    }
    return node;
  }

  private constant(value: object, constant: Constant): Node {
    const isNew = !lastStateOf(value);
    const node = {
      $class: CONSTANT,
      $encoded: [this.labelOf(constant.prototype), constant.names, digestOf(value, constant)],
    };
    if (isNew) tryConstant(value);
    return node;
  }

  private library(value: object, type: LibraryType, shape: Shape): Node {
    const makers = (this.makers ??= new Makers());
    let data: unknown, label: string;
    try {
      data = type.encode(value, makers);
      label = makers.learn(type, value);
    } catch (cause) {
      if (cause instanceof Refusal) throw this.refusal(cause.message, cause.fix);
      throw this.refusal(`looks like a ${type.name} but does not work as one`, fixForHiddenState(value, shape), {
        cause,
      });
    }
    const keys = keysLeftBy(type, value);
    if (!keys.every((key) => typeof key === 'string')) throw this.refusalOfSymbols(value, shape);
    this.meter.units(label.length);
    const node: Node = { $class: label, $encoded: this.dataOf(value, data) };
    this.fields(node, value, keys, shape);
    return node;
  }

  private fields(node: Node, value: object, names: readonly string[], shape: Shape): void {
    const hidden = [];
    this.meter.members(names.length);
    for (const name of names) {
      this.meter.units(name.length);
      const property = Object.getOwnPropertyDescriptor(value, name)!;
      defineField(node, escapeField(name), this.field(value, name, property, shape));
      if (!property.enumerable) hidden.push(name);
    }
    if (hidden.length > 0) node.$nonEnumerable = hidden;
  }

  private field(owner: object, name: string, property: PropertyDescriptor, shape: Shape): unknown {
    if (typeof property.value === 'function') {
      const fix = fixForFunction(name, shape);
      if (!shape.custom) throw refusal([...this.path, name], 'is a function', fix);
      throw this.refusal(`is an instance of ${shape.name} with a function at ${pathText([name])}`, fix);
    }
    if ('value' in property) return this.child(name, property.value);
    // From Node 22 on, an error's stack is an accessor.
    if (name === 'stack' && shape.builtIn?.family === 'error') return this.child(name, (owner as Error).stack);
    this.path.push(name);
    const known = refusalOfAccessor(property);
    if (known) throw this.refusal(known.message, known.fix);
    throw this.refusal('is a getter or setter', fixForAccessor(shape));
  }

  private content(value: object, builtIn: BuiltIn): unknown {
    if (builtIn.family === 'binary') this.meter.units((value as ArrayBuffer).byteLength);
    const content = builtIn.read(value);
    if (builtIn.family === 'text') this.meter.units((content as string).length);
    if (builtIn.family !== 'collection') return content;
    const member = (step: Step, index: number, item: unknown) => {
      this.path.push(step);
      const node = this.child(index, item);
      this.path.pop();
      return node;
    };
    return builtIn.name === 'Set'
      ? (content as unknown[]).map((item, index) => member(VALUES, index, item))
      : (content as unknown[][]).map(([key, item], index) => [member(KEYS, index, key), member(VALUES, index, item)]);
  }

  private encoded(value: object, codec: TypeCodec<unknown>): unknown {
    let data: unknown;
    try {
      data = codec.encode(value);
    } catch (cause) {
      throw this.refusal(`made the encode function of ${codec.type.name} throw`, 'Fix that function', { cause });
    }
    return this.dataOf(value, data);
  }

  private dataOf(value: object, data: unknown): unknown {
    (this.unfinished ??= new Set()).add(value);
    const node = this.child(ENCODED, data);
    this.unfinished.delete(value);
    return node;
  }

  private label(instance: object, shape: Shape, prototype: object): string {
    if (!shape.name) throw this.refusal('is an instance of an anonymous class', fixForAnonymousClass(shape));
    if (lostReadingOf(prototype) !== undefined) throw this.refusalOf({ instance, path: this.path });
    return this.labelOf(prototype);
  }

  private labelOf(prototype: object): string {
    let label = this.labels?.get(prototype);
    if (label === undefined) (this.labels ??= new Map()).set(prototype, (label = this.classes.label(prototype)));
    return label;
  }

  private refusalOfSymbols(value: object, shape: Shape): SerializationError {
    return this.refusal('has a symbol-keyed property', shape.custom ? fixForHiddenState(value, shape) : LEAVE_OUT);
  }

  private refusal(problem: string, fix: string, options?: ErrorOptions): SerializationError {
    return refusal(this.path, problem, fix, options);
  }
}

function refusal(path: readonly Step[], problem: string, fix: string, options?: ErrorOptions): SerializationError {
  return new SerializationError(`result${pathText(path)} ${problem}, so it cannot be stored. ${fix}.`, options);
}
