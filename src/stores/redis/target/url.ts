import type { RedisOptions } from 'ioredis';
import { describe, mistake, warnOfOption } from '../../../config/options';
import { adviceFor, isOptionName } from './option-names';
import { tlsAdviceFor, tlsSettingOf, withTlsParameters, type TlsParameter } from './tls';

// No message here quotes the URL, nor any part of it that could be a piece of a password.

const SCHEME = /^(?:([a-z][a-z\d+.-]*):)?\/\//i;
const ADDRESS = /^(?:([\w.-]*)|\[([\da-f:.]+)\])(?::(\d*))?(?:\/([^?#@]*))?(?:\?([^#]*))?(?:#.*)?$/is;
/** The values of these parameters may well hold an `@`. */
const TEXTS = /^((sentinel)?(username|password)|name|connectionName|clientInfoTag|keyPrefix|path)$/i;
const SECRETS = /pass|pwd|auth|secret|token/i;
const OFF = /^(false|0|no|off|disabled?)$/i;
const FORMS = `Write redis://[user:password@]host[:port][/db], rediss:// for TLS, or a socket's path; percent-encode a password's special characters.`;

/** ioredis's own parser knows `rediss` in lower case only, and takes a password with a `/` or `#` for the host. */
export function optionsFromUrl(url: string, place: string): RedisOptions {
  const notUrl = (why = '') => mistake(place, `is not a Redis URL${why}. ${FORMS}`);
  const [opening, scheme = 'redis'] = SCHEME.exec(url) ?? [''];
  if (!/^rediss?$/i.test(scheme)) throw notUrl(`: its scheme is ${describe(scheme)}`);
  if (!opening && url.startsWith('/')) {
    const [path, ...query] = url.split('?');
    return { ...parametersOf(query.join('?'), false, place), path };
  }
  if (/^\d+$/.test(url)) return { port: Number(url) };
  if (!opening && !/^[\w.-]+(:\d+)?$/.test(url)) throw notUrl();

  const rest = url.slice(opening.length);
  const at = endOfLogin(rest);
  if (at === undefined) throw notUrl(': its last "@" could end a password, or be part of a parameter');
  const address = ADDRESS.exec(rest.slice(at + 1));
  if (!address || Number(address[3]) > 65_535) throw notUrl();
  const [, name, ipv6, port, db, query = ''] = address;
  const host = name || ipv6;
  if (!host && at >= 0)
    warnOfOption('unset-option', place, `has a login but no host, so localhost is used. Add the host.`);
  if (db && Number.isNaN(parseInt(db, 10))) {
    const problem = `has a path that is not a number, so database 0 is used. Write /0, or use keyPrefix to keep applications apart.`;
    warnOfOption('redis-option', place, problem);
  }
  return {
    ...parametersOf(query, /^rediss$/i.test(scheme), place),
    ...loginOf(rest.slice(0, Math.max(at, 0))),
    ...(host && { host }),
    ...(port && { port: Number(port) }),
    ...(db && { db: parseInt(db, 10) }),
  };
}

/** This function tells whether the value of `tls` or `ssl` asks for TLS. In doubt it does. */
export function asksForTls(value: string): boolean {
  return !OFF.test(value);
}

/**
 * This function finds the `@` after the password. It gives -1 if there is none, and `undefined` if the URL can be read
 * in two ways.
 */
function endOfLogin(rest: string): number | undefined {
  const last = rest.lastIndexOf('@');
  const queryAt = rest.indexOf('?');
  if (queryAt < 0 || last < queryAt) return last;
  const early = rest.lastIndexOf('@', queryAt);
  const parameter = /[?&]([\w.[\]-]+)=[^&]*$/.exec(rest.slice(queryAt, rest.indexOf('@', queryAt)))?.[1] ?? '';
  const isPath = tlsSettingOf(parameter) === 'ca';
  if (!(isPath || /^[\w-]+$/.test(parameter)) || !ADDRESS.test(rest.slice(early + 1, queryAt))) return last;
  return isPath || TEXTS.test(parameter) || !ADDRESS.test(rest.slice(last + 1)) ? early : undefined;
}

function loginOf(login: string): RedisOptions {
  const [username = '', ...parts] = login.split(':');
  const password = parts.join(':');
  return username || password ? { username: decoded(username), password: decoded(password) } : {};
}

function decoded(text: string): string {
  try {
    return decodeURIComponent(text);
  } catch {
    // A "%" that starts no escape shows that the text was never encoded.
    return text;
  }
}

function parametersOf(query: string, secure: boolean, place: string): RedisOptions {
  const options: Record<string, unknown> = secure ? { tls: {} } : {};
  const forTls: TlsParameter[] = [];
  let afterSecret = false;
  for (const [name, value] of new URLSearchParams(query)) {
    if (/^(tls|ssl)$/i.test(name)) {
      // ioredis has named profiles, which hold a provider's certificates.
      if (asksForTls(value)) options.tls = value.startsWith('RedisCloud') ? value : (options.tls ?? {});
      else if (secure)
        warnOfOption('redis-option', place, `turns TLS off by a parameter, but rediss:// wins. Keep one.`);
    } else if (isOptionName(name)) options[name] = TEXTS.test(name) ? value : typed(value);
    else if (tlsSettingOf(name)) forTls.push([name, value]);
    else {
      const problem = afterSecret
        ? `has an unknown parameter after its password, which is ignored. Write an "&" in a password as %26.`
        : `has the unknown parameter ${describe(name)}, which is ignored. ${tlsAdviceFor(name, 'parameters') ?? adviceFor(name)}`;
      warnOfOption('redis-option', place, problem);
    }
    afterSecret ||= SECRETS.test(name);
  }
  const tls = forTls.length > 0 && withTlsParameters(options.tls as RedisOptions['tls'], forTls, place);
  return tls ? { ...options, tls } : options;
}

function typed(text: string): unknown {
  if (/^\d+$/.test(text)) return Number(text);
  return /^(true|false)$/i.test(text) ? text.toLowerCase() === 'true' : text;
}
