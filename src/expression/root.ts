import { fail } from './error';
import { beanProperty, classOf, decapitalize, View } from './java/beans';

/** The context holds all that one evaluation can see. */
export interface EvaluationContext {
  args: readonly unknown[];
  /** This is read only when `#result` is evaluated, so it may be a getter that throws. */
  readonly result?: unknown;
  /** The target is the instance, or the class for a static method. */
  target: object;
  methodName: string;
  readonly caches: readonly { name: string }[];
  /** `T(name)` finds the user's helpers here. */
  types: Readonly<Record<string, unknown>>;
  /** `@name` finds the user's objects here. */
  readonly beans?: Readonly<Record<string, unknown>> | undefined;
}

const PROPERTIES = new Map<unknown, (context: EvaluationContext) => unknown>([
  ['methodName', (context) => context.methodName],
  ['method', method],
  ['target', (context) => context.target],
  ['targetClass', (context) => classOf(context.target)],
  ['args', (context) => context.args],
  ['caches', (context) => context.caches.map(({ name }) => new View(name, { name }))],
]);

const CHOICES = `The root has: ${[...PROPERTIES.keys()].join(', ')}.`;

/** `ROOT` stands for `#root`. Its properties are read from the context, which therefore never becomes a value. */
export const ROOT = Object.freeze(
  new (class Root {
    toString(): never {
      fail(`uses #root itself as text. ${CHOICES}`);
    }
  })(),
);

export function readRoot(context: EvaluationContext, name: unknown): unknown {
  const read = typeof name === 'string' && (PROPERTIES.get(name) ?? PROPERTIES.get(decapitalize(name)));
  if (!read) fail(`reads a name that #root does not have. Write a parameter as #name and text as 'text'. ${CHOICES}`);
  return read(context);
}

export function callRoot(context: EvaluationContext, name: string, args: readonly unknown[]): unknown {
  const read = args.length === 0 && PROPERTIES.get(beanProperty(name));
  if (!read) fail(`calls ${name}(), which #root does not have. For a method of the instance, write target.${name}().`);
  return read(context);
}

export function findBean({ beans = {} }: EvaluationContext, name: string): unknown {
  const bean = Object.hasOwn(beans, name) ? beans[name] : undefined;
  if (bean !== undefined && bean !== null) return bean;
  const known = Object.keys(beans).filter((each) => each !== name);
  fail(
    `uses @${name}, which is unknown. Add it to @EnableCaching({ beans }), which has: ${known.join(', ') || 'none'}.`,
  );
}

function method({ target, methodName }: EvaluationContext): View {
  const declaringClass = classOf(target);
  return new View(`${declaringClass.name}.${methodName}`, { name: methodName, declaringClass });
}
