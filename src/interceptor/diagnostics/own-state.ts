import { EventEmitter } from 'node:events';
import { types } from 'node:util';
import { argumentsText, boundKey } from '../../keys';
import { isObject } from '../../objects';
import { instanceReadsOf, isLazyRelation, type InstanceRead } from '../../reflection';
import type { CachedMethod } from '../method/cached-method';
import { chainOf, typeOf } from '../method/metadata';

/** A state has the data that a method reads from its instance, by paths such as `this.user.id`. */
export type OwnState = ReadonlyMap<string, Reading>;

interface Reading {
  /** The path leads through the objects with these numbers. Instances that share one share all that is behind it. */
  readonly through: readonly number[];
  readonly text: string;
}

/** A place is how an object was reached from the instance. */
interface Place {
  readonly path: string;
  readonly through: readonly number[];
}

const MOST_READS = 200;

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

/** The result is a path at which the two states differ, if there is one. */
export function differenceBetween(one: OwnState, other: OwnState): string | undefined {
  for (const [path, { through, text }] of one) {
    const theirs = other.get(path);
    if (theirs && theirs.text !== text && !through.some((object) => theirs.through.includes(object))) return path;
  }
  return undefined;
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
        else for (const name of Object.keys(self)) this.note(valueIn(self, name), below(place, name));
      } catch {
        // The method may never come to this read.
      }
    }
  }

  private read({ names, isCall }: InstanceRead, self: object, start: object, from: Place): void {
    let [value, place]: [unknown, Place] = [self, from];
    for (const [at, name] of (isCall ? names.slice(0, -1) : names).entries()) {
      if (value === undefined || value === null) break;
      if (types.isProxy(value) || typeof value === 'function') return;
      const holder = at === 0 ? start : (Object(value) as object);
      [value, place] = [valueIn(holder, name, value), below(through(place, value, this.instance), name)];
    }
    if (!isCall || !isObject(value) || isCollection(value) || isRequest(value)) return this.note(value, place);
    // What lies behind a field's field, a pool or a connection is the business of a library.
    const isOwn = value === this.instance;
    if (isOwn || (self === this.instance && !types.isProxy(value) && !(value instanceof EventEmitter)))
      this.call(value, names.length === 1 ? start : value, names.at(-1)!, through(place, value, this.instance));
  }

  private call(self: object, start: object, name: string, place: Place): void {
    const home = chainOf(start).find((link) => Object.hasOwn(link, name));
    const method = home && valueIn(home, name, self);
    const id = home && `${place.path} ${numberOf(home)} ${name}`;
    if (typeof method !== 'function' || this.followed.has(id!)) return;
    this.followed.add(id!);
    const where = home === self ? undefined : { name, isStatic: false, owner: typeOf(home!) };
    this.follow(instanceReadsOf(method, where), self, home!, place);
  }

  private note(value: unknown, place: Place): void {
    const text = isObject(value) ? textOfObject(value) : textOf(value);
    if (text !== undefined) this.state.set(place.path, { through: through(place, value).through, text });
  }
}

const below = ({ path, through }: Place, name: string): Place => ({ path: `${path}.${name}`, through });

function through(place: Place, value: unknown, instance?: object): Place {
  if (!isObject(value) || value === instance) return place;
  return { path: place.path, through: [...place.through, numberOf(value)] };
}

/** A getter is run as the method would run it, unless it starts a query. */
function valueIn(holder: object, name: string, receiver: unknown = holder): unknown {
  const home = chainOf(holder).find((link) => Object.hasOwn(link, name));
  const property: { get?: object } | undefined = home && Object.getOwnPropertyDescriptor(home, name);
  const get = property?.get;
  const value: unknown = get && isLazyRelation(get) ? undefined : Reflect.get(holder, name, receiver);
  if (get && types.isPromise(value)) value.catch(() => {});
  return value;
}

const isCollection = (value: object) =>
  Array.isArray(value) || types.isMap(value) || types.isSet(value) || types.isDate(value);

const isRequest = (value: object) => !types.isProxy(value) && 'headers' in value && 'method' in value && 'url' in value;

function textOfObject(value: object): string | undefined {
  if (!texts.has(value)) texts.set(value, textOf(isRequest(value) ? valueIn(value, 'headers') : value));
  return texts.get(value);
}

/** Data is whatever could be part of a key. A connection or a function is none. */
function textOf(value: unknown): string | undefined {
  try {
    return boundKey(argumentsText([value]));
  } catch {
    return undefined;
  }
}
