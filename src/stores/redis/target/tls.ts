import { X509Certificate } from 'node:crypto';
import { readFileSync } from 'node:fs';
import { isIP } from 'node:net';
import tls, { type ConnectionOptions } from 'node:tls';
import type { RedisOptions } from 'ioredis';
import { warnOfOption } from '../../../config/options';

// No message here quotes a parameter's value, which could be a piece of a password. A parameter that cannot be used
// gives a warning and not an error, as the URL may be shared with other programs and work without it.

type Setting = 'ca' | 'rejectUnauthorized' | 'servername';

/** These are the names of Node, redis-cli and redis-py, in lower case and without punctuation, `tls` or `ssl`. */
const SETTINGS = new Map<string, Setting>([
  ['ca', 'ca'],
  ['cacert', 'ca'],
  ['cacerts', 'ca'],
  ['cadata', 'ca'],
  ['rejectunauthorized', 'rejectUnauthorized'],
  ['certreqs', 'rejectUnauthorized'],
  ['servername', 'servername'],
  ['sni', 'servername'],
]);

export type TlsParameter = readonly [name: string, value: string];

/** This function tells which of Node's TLS options a URL's parameter stands for. */
export function tlsSettingOf(name: string): Setting | undefined {
  return SETTINGS.get(plain(name));
}

/** This function gives the `tls` option, with what a URL's parameters say about the server's certificate. */
export function withTlsParameters(
  given: RedisOptions['tls'],
  parameters: readonly TlsParameter[],
  place: string,
): ConnectionOptions | undefined {
  const report = (problem: string) => warnOfOption('redis-option', place, problem);
  if (!given) {
    report('has a parameter for TLS, which is ignored, as the connection is not encrypted. Write rediss:// for TLS.');
    return undefined;
  }
  const of = (setting: Setting) => parameters.filter(([name]) => tlsSettingOf(name) === setting);
  const options: ConnectionOptions & { profile?: string } = typeof given === 'string' ? { profile: given } : {};

  const verifies = new Set(of('rejectUnauthorized').map(asksToVerify));
  if (verifies.has(undefined) || verifies.size > 1) {
    report(
      'does not say clearly whether to verify the certificate, so it is verified. Write rejectUnauthorized=false to turn that off.',
    );
  } else if (verifies.has(false)) options.rejectUnauthorized = false;

  for (const [, name] of of('servername')) {
    if (/^[\w.-]+$/.test(name) && !isIP(name)) options.servername = name;
    else report('has a servername that is not a host name, so it is ignored. Give a name that the certificate has.');
  }

  const authorities = of('ca').flatMap(([, source]) => {
    const { pem, problem } = options.profile ? { problem: 'cannot be added to a TLS profile' } : readAuthority(source);
    const fix = 'Write ca=<path of a PEM file>, or give the PEM text, percent-encoded.';
    if (problem) report(`gives a CA that ${problem}, so it is ignored. ${fix}`);
    return pem ?? [];
  });
  return { ...options, ...(authorities.length > 0 && trusting(authorities)) };
}

/** This function reads a CA from PEM text or a file's path. Node would accept any text, and then trust nothing. */
export function readAuthority(source: string): { pem?: string; problem?: string } {
  let pem;
  try {
    pem = source.includes('-----BEGIN') ? source : readFileSync(source, 'utf8');
  } catch (error) {
    return { problem: `cannot be read (${(error as NodeJS.ErrnoException).code})` };
  }
  try {
    new X509Certificate(pem);
    return { pem };
  } catch {
    return { problem: 'holds no PEM certificate' };
  }
}

/**
 * This function trusts the given CAs beside Node's own, so that naming one never cuts off a server that was trusted.
 * The context is made once, as parsing all of them would block the process at each attempt to connect.
 */
export function trusting(authorities: readonly string[]): ConnectionOptions {
  const ca = [...authorities, ...defaultAuthorities()];
  return { ca, secureContext: tls.createSecureContext({ ca }) };
}

/** This function says what to write for an unknown name that seems to be about certificates. */
export function tlsAdviceFor(name: string, among: 'parameters' | 'options'): string | undefined {
  const word = plain(name);
  const either = (parameter: string, option: string) => (among === 'parameters' ? parameter : `tls: { ${option} }`);
  if (/hostname|servername|peername|^sni$/.test(word)) {
    return `To expect another name in the certificate, write ${either('servername=<name>', 'servername')}.`;
  }
  if (/insecure|verif|unauthori[sz]ed|certreq|selfsigned/.test(word)) {
    return `To turn verification off, write ${either('rejectUnauthorized=false', 'rejectUnauthorized: false')}.`;
  }
  if (/^ca(certs?)?(file|path|dir|bundle)?$|^root(ca|cert)/.test(word)) {
    return `To trust a CA, write ${either('ca=<path of a PEM file>', 'ca')}.`;
  }
  if (/^(client)?(cert|keyfile)/.test(word)) return 'For a client certificate, give options with tls: { cert, key }.';
  return undefined;
}

/** The result is `undefined` for a value that could mean either. */
function asksToVerify([name, value]: TlsParameter): boolean | undefined {
  const [on, off] =
    plain(name) === 'certreqs'
      ? [/^(cert_)?(required|optional)$/i, /^(cert_)?none$/i]
      : [/^(true|1)$/i, /^(false|0)$/i];
  return on.test(value) || (off.test(value) ? false : undefined);
}

function defaultAuthorities(): readonly string[] {
  // Node has this function from 22.15 on.
  const { getCACertificates } = tls as { getCACertificates?: () => string[] };
  if (getCACertificates) return getCACertificates();
  const extra = process.env.NODE_EXTRA_CA_CERTS && readAuthority(process.env.NODE_EXTRA_CA_CERTS).pem;
  return extra ? [...tls.rootCertificates, extra] : tls.rootCertificates;
}

function plain(name: string): string {
  return name.toLowerCase().replace(/^(tls|ssl)|[^a-z]/g, '');
}
