import { isThenable } from '../../cache/steps';
import type { Observable } from './style';

/** This name is stored in entries, so it must not change. */
const SEVERAL = 'hotspring:emitted';

const isSeveral = (value: unknown): value is { [SEVERAL]: unknown[] } =>
  typeof value === 'object' && value !== null && Object.hasOwn(value, SEVERAL);

/** The result is stored for an Observable. A single value stays as it is, so a method with a promise can share it. */
export function pack(values: unknown[]): unknown {
  const [first] = values;
  return values.length === 1 && !isSeveral(first) && !isThenable(first) ? first : { [SEVERAL]: values };
}

/** The promise gives what would be stored for the Observable, once that has completed. */
export function emissionsOf(source: Observable): Promise<unknown> {
  const values: unknown[] = [];
  return new Promise((resolve, error) => {
    source.subscribe({ next: (value) => values.push(value), error, complete: () => resolve(pack(values)) });
  });
}

export function unpack(stored: unknown): unknown[] {
  return isSeveral(stored) ? stored[SEVERAL] : [stored];
}
