import { EventEmitter } from 'node:events';
import { types } from 'node:util';
import { argumentsText, boundKey } from '../../keys';
import { dataOf, isObject } from '../../objects';
import { instanceReadsOf, onlyReads, type InstanceRead } from '../../reflection';
import type { CachedMethod } from '../method/cached-method';
import { chainOf, typeOf } from '../method/metadata';

/** A state has the data that a method reads from its instance, by paths such as `this.user.id`. */
export type OwnState = ReadonlyMap<string, Reading>;

interface Reading {
  /** The path leads through the objects with these numbers. Instances that share one share all that is behind it. */
  readonly through: readonly number[];
  readonly text: string;
  /** The value is an object, such as a request's headers, of which the method may use only a part. */
  readonly isWhole: boolean;
}

/** A place is how an object was reached from the instance. */
interface Place {
  readonly path: string;
  readonly through: readonly number[];
}

/** A method of `self` has reached the member `name` of `value`, which `home` declares. */
interface Member {
  readonly self: object;
  readonly value: unknown;
  readonly home: object | undefined;
  readonly name: string;
}

const MOST_READS = 200;
/** An object with more members than this, at any depth, is a store of data and no state of a caller. */
const MOST_MEMBERS = 1000;

const numbers = new WeakMap<object, number>();
let objectsNumbered = 0;
const texts = new WeakMap<object, string | undefined>();

export const numberOf = (object: object) => numbers.get(object) ?? numbers.set(object, ++objectsNumbered).get(object)!;

/** The state is found from the source of the method, and of the methods that it calls on the instance and its fields. */
export function ownStateOf(method: CachedMethod, instance: object): OwnState {
  const { original, name, isStatic, isFunction, holder } = method;
  const reads = instanceReadsOf(original, { name, isStatic, isFunction, owner: holder && typeOf(holder) });
  const walk = new Walk(instance);
  walk.follow(reads, instance, holder ?? instance, { path: 'this', through: [] });
  return walk.state;
}

/** The list has the paths at which the two states differ. */
export function differencesBetween(one: OwnState, other: OwnState): { path: string; isWhole: boolean }[] {
  return [...one].flatMap(([path, { through, text, isWhole }]) => {
    const theirs = other.get(path);
    if (!theirs || theirs.text === text || through.some((object) => theirs.through.includes(object))) return [];
    return { path, isWhole: isWhole || theirs.isWhole };
  });
}

class Walk {
  readonly state = new Map<string, Reading>();
  private readonly followed = new Set<string>();
  private readsLeft = MOST_READS;

  constructor(private readonly instance: object) {}

  /** The reads are those of a method that `home` has, called on `self`. */
  follow(reads: readonly InstanceRead[], self: object, home: object, place: Place): void {
    for (const read of reads) {
      if (this.readsLeft-- <= 0) return;
      try {
        if (read.names.length > 0) this.read(read, self, read.isInherited ? chainOf(home)[1]! : self, place);
        else for (const name of Object.keys(self)) this.note(dataOf(self, name), below(place, name));
      } catch {
        // The method may never come to this read.
      }
    }
  }

  private read({ names, isCall }: InstanceRead, self: object, start: object, from: Place): void {
    let [value, place]: [unknown, Place] = [self, from];
    for (const [at, name] of names.entries()) {
      if (types.isProxy(value) || typeof value === 'function') return;
      const isCalled = isCall && at === names.length - 1;
      if (isCalled && (!isObject(value) || isCollection(value) || isRequest(value))) break;
      const holder = at === 0 ? start : (Object(value) as object);
      const home = chainOf(holder).find((link) => Object.hasOwn(link, name));
      const property: { get?: object; value?: unknown } | undefined =
        home && Object.getOwnPropertyDescriptor(home, name);
      place = through(place, value, this.instance);
      // A getter that may have effects is not run, unless it is a request's. Its source is read, as a method's is.
      const getter = property?.get && !onlyReads(property.get) && !isRequest(holder) ? property.get : undefined;
      if (isCalled || getter) return this.enter(getter ?? property?.value, { self, value, home, name }, place);
      value = Reflect.get(holder, name, value);
      place = below(place, name);
    }
    this.note(value, place);
  }

  /** A method of `self` runs this code of `value`. */
  private enter(code: unknown, { self, value, home, name }: Member, place: Place): void {
    if (!isObject(value)) return;
    const isOwn = value === this.instance;
    // Another instance may have nothing here.
    if (!isOwn && !this.state.has(place.path))
      this.state.set(place.path, { through: place.through, text: 'an object', isWhole: true });
    // What lies behind a field's field, a pool or a connection is the business of a library.
    if (!home || typeof code !== 'function' || (!isOwn && (self !== this.instance || value instanceof EventEmitter)))
      return;
    const id = `${place.path} ${numberOf(code)}`;
    if (this.followed.has(id)) return;
    this.followed.add(id);
    const isMethod = home !== value && dataOf(home, name) === code;
    const where = isMethod ? { name, isStatic: false, owner: typeOf(home) } : undefined;
    this.follow(instanceReadsOf(code, where), value, home, place);
  }

  private note(value: unknown, place: Place): void {
    const text = isObject(value) ? textOfObject(value) : textOf(value);
    if (text !== undefined)
      this.state.set(place.path, { through: through(place, value).through, text, isWhole: isObject(value) });
  }
}

function below({ path, through }: Place, name: string): Place {
  return { path: path + (/^[A-Za-z_$][\w$]*$/.test(name) ? `.${name}` : `[${JSON.stringify(name)}]`), through };
}

function through(place: Place, value: unknown, instance?: object): Place {
  if (!isObject(value) || value === instance) return place;
  return { path: place.path, through: [...place.through, numberOf(value)] };
}

const isCollection = (value: object) =>
  Array.isArray(value) || types.isMap(value) || types.isSet(value) || types.isDate(value);

const isRequest = (value: object) => !types.isProxy(value) && 'headers' in value && 'method' in value && 'url' in value;

function textOfObject(value: object): string | undefined {
  if (texts.has(value)) return texts.get(value);
  const data: unknown = isRequest(value) ? Reflect.get(value, 'headers') : value;
  return texts.set(value, isSmall(data) ? textOf(data) : undefined).get(value);
}

function isSmall(root: unknown): boolean {
  const members = [root];
  for (const value of members) {
    if (!isObject(value) || types.isProxy(value)) continue;
    const inner = Symbol.iterator in value && isCollection(value) ? (value as Iterable<unknown>) : fieldsOf(value);
    for (const member of inner) if (members.push(member) > MOST_MEMBERS) return false;
  }
  return true;
}

function fieldsOf(value: object): Iterable<unknown> {
  return types.isTypedArray(value) ? value : Object.keys(value).map((name) => dataOf(value, name));
}

/** Data is whatever could be part of a key. A connection or a function is none. */
function textOf(value: unknown): string | undefined {
  try {
    return boundKey(argumentsText([value]));
  } catch {
    return undefined;
  }
}
