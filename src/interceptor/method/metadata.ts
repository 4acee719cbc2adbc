import 'reflect-metadata';
import { brand } from '../../shared';

/** A type is a class. */
export type Type = NewableFunction;

/** An instance stands for one kind of reflect-metadata, kept on a class or a prototype. */
export class Metadata<T> {
  private readonly key: symbol;

  constructor(name: string) {
    this.key = brand(`metadata.${name}`);
  }

  own(holder: object): T | undefined {
    return Reflect.getOwnMetadata(this.key, holder) as T | undefined;
  }

  /** The result is the holder's own value, or else that of its nearest base. */
  nearest(holder: object): T | undefined {
    return chainOf(holder)
      .map((link) => this.own(link))
      .find((value) => value !== undefined);
  }

  set(holder: object, value: T): void {
    Reflect.defineMetadata(this.key, value, holder);
  }
}

/** The chain has the object and its prototypes, nearest first. */
export function chainOf(start: object): object[] {
  const chain: object[] = [];
  for (let link: unknown = start; link; link = Object.getPrototypeOf(link)) chain.push(link);
  return chain;
}

/** The result is the class of an instance or a prototype. A class is its own type. */
export function typeOf(target: object): Type {
  return typeof target === 'function' ? target : target.constructor;
}

export function copyMetadata(from: object, to: object): void {
  for (const key of Reflect.getOwnMetadataKeys(from))
    Reflect.defineMetadata(key, Reflect.getOwnMetadata(key, from), to);
}
