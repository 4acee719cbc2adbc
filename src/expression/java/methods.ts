import { fail } from '../error';

export type Method = (self: unknown, args: unknown[]) => unknown;
export type Methods = ReadonlyMap<string, Method>;

/** A function alone takes exactly its declared arguments. A tuple also gives the fewest and the most that it takes. */
type Definition<F> = F | readonly [min: number, max: number, F];
export type Statics = Record<string, Definition<(...args: unknown[]) => unknown>>;

/** Each instance method in the table gets the value as its first argument. */
export function methods<T>(table: Record<string, Definition<(self: T, ...args: unknown[]) => unknown>>): Methods {
  return build(table, 1, (run, self, args) => run(self as T, ...args));
}

export function statics(table: Statics): Methods {
  return build(table, 0, (run, _self, args) => run(...args));
}

function build<F extends (...args: never[]) => unknown>(
  table: Record<string, Definition<F>>,
  receivers: number,
  call: (run: F, self: unknown, args: unknown[]) => unknown,
): Methods {
  return new Map(
    Object.entries(table).map(([name, it]): [string, Method] => {
      const [min, max, run] = typeof it === 'function' ? [it.length - receivers, it.length - receivers, it] : it;
      const takes = min === max ? min : max === Infinity ? `${min} or more` : `${min} to ${max}`;
      return [
        name,
        (self, args) => {
          if (args.length >= min && args.length <= max) return call(run, self, args) ?? null;
          fail(`calls ${name}() with the wrong number of arguments. It takes ${takes}.`);
        },
      ];
    }),
  );
}
