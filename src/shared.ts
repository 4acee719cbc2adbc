/**
 * A brand names state that every copy of hotspring in a process must see, as in a monorepo with two. The number rises
 * when what is kept here, or what one copy may ask of another's caches, changes its shape.
 */
export const brand = (name: string) => Symbol.for(`hotspring.2.${name}`);

export function shared<T extends object>(name: string, initial: T): T {
  const key = brand(name);
  if (!(key in globalThis)) Object.defineProperty(globalThis, key, { value: initial });
  return Reflect.get(globalThis, key) as T;
}
