import { mistake } from '../config/options';
import type { Method } from '../interceptor/method/cached-method';
import type { Type } from '../interceptor/method/metadata';

/** A site is a method that is being decorated. */
export interface MethodSite {
  readonly method: Method;
  readonly property: string | symbol;
  readonly isStatic: boolean;
  /** The holder is the method's prototype or class. Only `experimentalDecorators` supply it. */
  readonly holder?: object;
  /**
   * Only standard decorators have `addInitializer`. An initializer runs with each new instance, or with the class for a
   * static method.
   */
  readonly addInitializer?: (initializer: (this: unknown) => void) => void;
}

interface Handlers {
  onClass?(type: Type): void;
  /** The returned function takes the method's place. */
  onMethod?(site: MethodSite): Method;
}

/** A key leaves out the instance's fields, on which a getter's value usually depends. */
const FIXES = new Map<string | undefined, string>([
  [
    'field',
    ' Write the function as a method. To pass it as a callback, keep an arrow function that calls that method.',
  ],
  [
    'getter',
    ' Move its work to a method that takes the fields it reads as arguments, and call that method from the getter.',
  ],
]);

/** The returned decorator works under both `experimentalDecorators` and standard decorators. */
export function decorator(name: string, factoryArgs: readonly unknown[], handlers: Handlers) {
  if (factoryArgs.length > 1 || typeof factoryArgs[0] === 'function') {
    throw mistake(name, `takes one argument, in parentheses: write ${name}(…), with several cache names in a list.`);
  }
  const misplaced = (label: string, kind?: string) => {
    const places = [handlers.onMethod && 'a method', handlers.onClass && 'a class'].filter(Boolean).join(' or ');
    return mistake(`${label}: ${name}`, `can only decorate ${places}.${(handlers.onMethod && FIXES.get(kind)) ?? ''}`);
  };

  return (target: unknown, second?: unknown, third?: unknown): unknown => {
    const context = typeof second === 'object' ? (second as DecoratorContext) : undefined;
    if (context ? context.kind === 'class' : second === undefined && third === undefined) {
      if (!handlers.onClass) throw misplaced((target as Type).name);
      return handlers.onClass(target as Type);
    }
    if (context) {
      if (context.kind !== 'method' || !handlers.onMethod) throw misplaced(String(context.name), context.kind);
      return handlers.onMethod({
        method: target as Method,
        property: context.name,
        isStatic: context.static,
        addInitializer: (initializer) => context.addInitializer(initializer),
      });
    }
    const [holder, property] = [target as object, second as string | symbol];
    const isStatic = typeof holder === 'function';
    const descriptor = third as { value?: Method; get?: unknown } | undefined;
    if (typeof descriptor?.value !== 'function' || !handlers.onMethod) {
      // A parameter's decorator gets an index in place of the descriptor.
      const kind = descriptor?.get ? 'getter' : typeof third === 'number' ? 'parameter' : 'field';
      throw misplaced(`${(isStatic ? holder : holder.constructor).name}.${String(property)}`, kind);
    }
    // The descriptor is changed in place too, as helpers that combine decorators drop what each one returns.
    descriptor.value = handlers.onMethod({ method: descriptor.value, property, isStatic, holder });
    return descriptor;
  };
}
