import { collectorOf, currentExecution } from '../../cache/load/execution';
import type { Collector } from '../../cache/tracking/collector';
import { offers, read } from '../../integrations/transactions/binding';
import { inCallersContext, ownerOf, type Callback } from '../drivers/driver';
import type { Client } from './client';

interface Loader {
  _batch: unknown;
  _cacheMap: unknown;
  _batchScheduleFn(dispatch: Callback): void;
}

/** Each tracked load has its own twin of each loader that it uses, with an empty memo and batches of its own. */
const twins = new WeakMap<Collector, Map<Loader, Loader>>();
const originals = new WeakMap<Loader, Loader>();

export const dataLoader: Client = {
  name: 'DataLoader',
  file: /[\\/]node_modules[\\/]dataloader[\\/]/,

  targetOf(client) {
    const loader = typeof client === 'function' ? read(client, 'prototype') : client;
    return offers(loader, 'load', 'loadMany', 'clearAll', 'prime') ? ownerOf(loader as object, 'load') : undefined;
  },

  bind(prototype, binding) {
    const { load } = prototype as { load: Callback };
    binding.hook(prototype, 'load', function (this: unknown, _proceed, key) {
      return load.call(twinOf(this as Loader), key);
    });
    for (const name of ['clear', 'clearAll', 'prime']) {
      const method = read(prototype, name) as Callback;
      binding.hook(prototype, name, function (this: unknown, _proceed, ...args) {
        const [original, twin] = [originals.get(this as Loader) ?? this, twinOf(this as Loader)];
        if (twin !== original) method.apply(twin, args);
        return method.apply(original, args);
      });
    }
  },
};

function twinOf(given: Loader): Loader {
  const loader = originals.get(given) ?? given;
  const collector = collectorOf(currentExecution());
  if (!collector) return loader;
  const own = twins.get(collector) ?? twins.set(collector, new Map()).get(collector)!;
  if (own.has(loader)) return own.get(loader)!;
  const twin = Object.assign(Object.create(loader) as Loader, {
    _batch: null,
    _cacheMap: loader._cacheMap && new Map(),
    _batchScheduleFn: (dispatch: Callback) => loader._batchScheduleFn(inCallersContext(dispatch)),
  });
  own.set(loader, twin);
  originals.set(twin, loader);
  return twin;
}
