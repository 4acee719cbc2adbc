import { isIP } from 'node:net';
import type { RedisOptions } from 'ioredis';
import { describe, isRecord, mistake, warnOfOption } from '../../../config/options';
import { adviceFor, isOptionName } from './option-names';
import { tlsAdviceFor } from './tls';
import { asksForTls } from './url';

const FOREIGN = ['url', 'uri', 'socket', 'database'];
const NAMES_AN_ADDRESS =
  /host|addr|server|endpoint|ur[il]$|nodes|cluster|sentinels?$|dsn|^(redis|connection)(_?string|_?options)?$/i;

/**
 * This function checks options for ioredis, which would ignore what it does not know and connect to localhost, in the
 * clear.
 */
export function checkClientOptions(given: Record<string, unknown>, place: string): RedisOptions {
  const { hostname, ssl, ...options } = given;
  if ('hostname' in given) options.host ||= hostname;
  if (typeof options.tls === 'string' && !asksForTls(options.tls)) delete options.tls;
  if (ssl && (typeof ssl !== 'string' || asksForTls(ssl))) options.tls ||= typeof ssl === 'object' ? ssl : {};
  const isElsewhere = Boolean(options.path || options.sentinels || options.Connector);

  for (const [name, value] of Object.entries(options)) {
    if (isOptionName(name) || (value === undefined && !FOREIGN.includes(name))) continue;
    const problem = `has ${describe(name)}, which ioredis does not take.`;
    const isLost = !isElsewhere && !options.host && NAMES_AN_ADDRESS.test(name) && !isLocalhost(value);
    if (isLost || FOREIGN.includes(name))
      throw mistake(place, `${problem} Pass the URL as a string instead of the options, or give host, port and db.`);
    warnOfOption(
      'redis-option',
      place,
      `${problem} It is ignored. ${tlsAdviceFor(name, 'options') ?? adviceFor(name)}`,
    );
  }
  if (typeof options.path === 'string' && options.path.includes('://')) {
    throw mistake(
      place,
      `has a URL as its path. Pass the URL as a string instead of the options, or give the path of a socket.`,
    );
  }
  if (!isElsewhere) checkAddress(options, place);
  if (options.sentinels) checkSentinels(options.sentinels, `${place} sentinels`);
  return options;
}

/** What is not a host may be a whole URL, with its password, so it is never shown. */
export function isHost(host: unknown): host is string {
  return typeof host === 'string' && (isIP(host) !== 0 || !/[\s:@/?#,=]/.test(host));
}

function checkAddress(options: RedisOptions, place: string): void {
  const { host, port } = options;
  if (host && !isHost(host)) {
    throw mistake(
      place,
      `needs just a name or an IP address as its host. Pass the URL as a string instead of the options, or give host and port separately.`,
    );
  }
  if (port !== undefined && !(parseInt(String(port), 10) <= 65_535)) {
    throw mistake(
      place,
      `needs a number up to 65535 as its port. Pass the URL as a string instead of the options, or give host and port separately.`,
    );
  }
  if ('host' in options && !host) {
    warnOfOption('unset-option', `${place} host`, `is not set, so localhost is used. Set it, or write 'localhost'.`);
  }
}

function checkSentinels(sentinels: unknown, place: string): void {
  const isPlace = (each: unknown): each is RedisOptions =>
    isRecord(each) && (!!each.host || isLocalhost(each.hostname ?? 'localhost'));
  if (!Array.isArray(sentinels) || !sentinels.every(isPlace)) throw mistake(place, 'must be a list of { host, port }.');
  for (const sentinel of sentinels) checkAddress(sentinel, place);
}

function isLocalhost(value: unknown): boolean {
  return value === 'localhost' || value === '127.0.0.1';
}
