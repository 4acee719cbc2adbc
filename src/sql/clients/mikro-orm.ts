import { collectorOf, currentExecution } from '../../cache/load/execution';
import type { Collector } from '../../cache/tracking/collector';
import { offers, read } from '../../integrations/transactions/binding';
import { ownerOf } from '../drivers/driver';
import type { Client } from './client';

interface EntityManager {
  getUnitOfWork(useContext: boolean): { getIdentityMap(): object };
}

const BORROWED = { reason: "got an entity that was already in MikroORM's identity map before the call" };
const NO_LOADS = new WeakSet<Collector>();

/** Each entity came into an identity map while these loads were running it. */
const loadsOfEntity = new WeakMap<object, WeakSet<Collector>>();

/** An identity map gives an entity as it was first read, even to a query that has just read its row again. */
export const mikroOrm: Client = {
  name: 'a MikroORM instance',
  file: /[\\/]@mikro-orm[\\/]core[\\/]/,

  targetOf(client) {
    const manager = offers(client, 'getUnitOfWork') ? client : read(client, 'em');
    if (!offers(manager, 'getUnitOfWork', 'fork')) return undefined;
    return ownerOf((manager as EntityManager).getUnitOfWork(false).getIdentityMap(), 'getByHash');
  },

  bind(identityMap, binding) {
    const running = () => collectorOf(currentExecution())?.chain;
    binding.hook(identityMap, 'store', (proceed, entity, ...rest) => {
      const loads = running();
      if (!loadsOfEntity.has(entity as object))
        loadsOfEntity.set(entity as object, loads ? new WeakSet(loads) : NO_LOADS);
      return proceed(entity, ...rest);
    });
    binding.hook(identityMap, 'getByHash', (proceed, ...args) => {
      const entity = proceed(...args) as object | undefined;
      for (const load of (entity && running()) ?? [])
        if (!loadsOfEntity.get(entity!)?.has(load)) load.refusal ??= BORROWED;
      return entity;
    });
  },
};
