import { parseExpression } from '../../src/expression';
import { context } from './spel-cases.json';

class BookService {
  tenant = context.target.tenant;
}

/** Evaluates an expression as a method with these named arguments would. */
export function evaluate(source, named = {}, scope = {}) {
  const run = parseExpression(source).bind({ names: Object.keys(named), rest: false });
  return run({
    args: Object.values(named),
    target: new BookService(),
    methodName: context.methodName,
    caches: context.cacheNames.map((name) => ({ name })),
    types: {},
    ...scope,
  });
}

/** Evaluates an expression in the context that spel-cases.json describes. */
export function evaluateCase(source) {
  const named = Object.fromEntries(context.params.map(({ name, value }) => [name, value]));
  const filters = new Map(Object.entries(named.filters));
  return evaluate(source, { ...named, filters }, { result: context.result });
}

/** Shows a Map as an object and a Set as an array, as spel-cases.json does. */
export function shown(value) {
  if (value instanceof Map) return shown(Object.fromEntries(value));
  if (value instanceof Set || Array.isArray(value)) return Array.from(value, shown);
  if (typeof value !== 'object' || value === null) return value;
  return Object.fromEntries(Object.entries(value).map(([key, item]) => [key, shown(item)]));
}
