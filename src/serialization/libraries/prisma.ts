import { inspect } from 'node:util';
import { Refusal } from './library';

/** Rows are plain data, unless an extension computes fields. Then each is a proxy that computes them on demand. */
export function refusalOfProxy(proxy: object): Refusal | undefined {
  if (!isRow(proxy)) return undefined;
  return new Refusal(
    "is a proxy, as Prisma's rows with computed fields are",
    'Return Object.fromEntries(Object.entries(row))',
  );
}

function isRow(proxy: object): boolean {
  try {
    return Reflect.ownKeys(proxy).includes(inspect.custom);
  } catch {
    // The proxy is revoked, or its trap threw.
    return false;
  }
}
