import { debuglog } from 'node:util';
import { events, type CacheEvents } from './events';
import { CacheFault, labelOf } from './faults';
import { printable } from './warnings';

const log = debuglog('hotspring');

type Subject = Partial<Pick<CacheEvents['hotspring:get'], 'method' | 'cacheName' | 'key' | 'reason'>>;

function print({ method, cacheName, key, reason }: Subject, outcome: string): void {
  const entry = [cacheName, key].filter((part) => part !== undefined).join('::');
  const line = [method, entry, outcome, reason && `(${reason})`].filter(Boolean).join(' ');
  log('%s', printable(line));
}

/** Every event is printed if `NODE_DEBUG` names `hotspring`. */
export function printEventsIfAsked(): void {
  if (!log.enabled) return;
  events.get.subscribe((event) => print(event, event.outcome));
  events.load.subscribe((event) =>
    print(event, `load ${event.outcome}${event.tags ? ` with tags ${event.tags.join(', ')}` : ''}`),
  );
  events.write.subscribe((event) => print(event, event.operation));
  events.tags.subscribe(({ tags }) => print({}, `evict tags ${tags.join(', ')}`));
  events.error.subscribe(({ cacheName, key, operation, error }) => {
    const reason = error instanceof CacheFault ? error.message : labelOf(error);
    print({ cacheName, key, reason }, `${operation} fault`);
  });
  events.breaker.subscribe((event) => log('breaker %s for %s', event.state, event.server));
}
