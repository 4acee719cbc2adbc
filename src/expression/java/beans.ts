import { className } from '../values/text';

/** A view holds plain facts about a class, a method or a cache. Expressions see it in place of the thing itself. */
export class View {
  declare readonly name: string;
  readonly #text: string;

  constructor(text: string, properties: { name: string; [property: string]: unknown }) {
    this.#text = text;
    Object.assign(this, properties);
  }

  toString(): string {
    return this.#text;
  }

  equals(other: unknown): boolean {
    return other instanceof View && other.#text === this.#text;
  }
}

export function classOf(value: unknown): View {
  const name = className(value);
  return new View(`class ${name}`, { name, simpleName: name, canonicalName: name, typeName: name });
}

/** The result is `name` for `getName` or `isName`. */
export function beanProperty(method: string): string | undefined {
  const [, initial, rest] = /^(?:get|is)(\P{Ll})(.*)$/u.exec(method) ?? [];
  return initial === undefined ? undefined : initial.toLowerCase() + rest;
}

export function decapitalize(name: string): string {
  return name.charAt(0).toLowerCase() + name.slice(1);
}

export function capitalize(name: string): string {
  return name.charAt(0).toUpperCase() + name.slice(1);
}
