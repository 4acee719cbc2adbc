import { fail } from './error';
import { beanProperty, classOf, decapitalize, View } from './java/beans';

/** What one evaluation can see. */
export interface Scope {
  args: readonly unknown[];
  /** Read only when `#result` is evaluated, so it may be a getter that throws. */
  readonly result?: unknown;
  /** The instance, or the class for a static method. */
  target: object;
  methodName: string;
  readonly caches: readonly { name: string }[];
  /** The user's helpers for `T(name)`. */
  types: Readonly<Record<string, unknown>>;
}

const PROPERTIES = new Map<unknown, (scope: Scope) => unknown>([
  ['methodName', (scope) => scope.methodName],
  ['method', method],
  ['target', (scope) => scope.target],
  ['targetClass', (scope) => classOf(scope.target)],
  ['args', (scope) => scope.args],
  ['caches', (scope) => scope.caches.map(({ name }) => new View(name, { name }))],
]);

const CHOICES = `The root has: ${[...PROPERTIES.keys()].join(', ')}.`;

/** Stands for `#root`. Its properties are read from the scope, which therefore never becomes a value. */
export const ROOT = Object.freeze(
  new (class Root {
    toString(): never {
      fail(`uses #root itself as text. ${CHOICES}`);
    }
  })(),
);

export function readRoot(scope: Scope, name: unknown): unknown {
  const read = typeof name === 'string' && (PROPERTIES.get(name) ?? PROPERTIES.get(decapitalize(name)));
  if (!read) fail(`reads a name that the root lacks. Write a parameter as #name and text as 'text'. ${CHOICES}`);
  return read(scope);
}

export function callRoot(scope: Scope, name: string, args: readonly unknown[]): unknown {
  const read = args.length === 0 && PROPERTIES.get(beanProperty(name));
  if (!read) fail(`calls ${name}(), which the root lacks. For a method of the instance, write target.${name}().`);
  return read(scope);
}

function method({ target, methodName }: Scope): View {
  const declaringClass = classOf(target);
  return new View(`${declaringClass.name}.${methodName}`, { name: methodName, declaringClass });
}
