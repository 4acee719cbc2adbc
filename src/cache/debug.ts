import { debuglog } from 'node:util';
import { events, type CacheEvents } from './events';

const log = debuglog('hotspring');

type Subject = Pick<CacheEvents['hotspring:get'], 'method' | 'cacheName' | 'key' | 'reason'>;

function print({ method, cacheName, key, reason }: Subject, outcome: string): void {
  const entry = key === undefined ? cacheName : `${cacheName}::${key}`;
  // A key is users' text: a line break in it must not start a line of its own.
  const safe = entry.replace(/\p{Cc}/gu, (char) => `\\x${char.charCodeAt(0).toString(16).padStart(2, '0')}`);
  log('%s', [method, safe, outcome, reason && `(${reason})`].filter(Boolean).join(' '));
}

/** Prints every event if `NODE_DEBUG` names `hotspring`. */
export function printEventsIfAsked(): void {
  if (!log.enabled) return;
  events.get.subscribe((event) => print(event, event.outcome));
  events.load.subscribe((event) => print(event, `load ${event.outcome}`));
  events.write.subscribe((event) => print(event, event.operation));
  events.breaker.subscribe((event) => log('breaker %s for %s', event.state, event.server));
}
