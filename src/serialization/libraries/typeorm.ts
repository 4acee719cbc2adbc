import { isLazyRelation } from '../../reflection';
import { Refusal } from './library';

/** An entity is an ordinary instance, but for its lazy relations, which hold on to a connection. */
export function refusalOfAccessor({ get }: { readonly get?: unknown }): Refusal | undefined {
  if (typeof get !== 'function' || !isLazyRelation(get)) return undefined;
  return new Refusal(
    'is a lazy relation of TypeORM',
    'Declare it without Promise and lazy, and load it with find({ relations }), or return { ...entity }',
  );
}
