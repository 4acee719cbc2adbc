import { CacheFault, labelOf, toError } from '../../../observe/faults';

/**
 * This fault stands for a command that failed. ioredis's own error is left behind, as it carries the command's
 * arguments.
 */
export class RedisFault extends CacheFault {
  constructor(
    kind: string,
    message: string,
    /** If this is true, the server is of no use for now. The command may yet be run, late. */
    readonly outage: boolean,
    /** These are the first words of the server's answer, if it gave one. */
    readonly reply: readonly string[] = [],
  ) {
    super(kind, message);
  }
}

/** A proxy may lack these commands, and each text says what happens then. */
const OPTIONAL: Readonly<Record<string, string>> = {
  info: 'a restart or failover behind it is noticed only by a process that sees the outage. Give entries a ttl',
  subscribe: 'the local tier is off. Remove the setting "local", or connect to Redis itself',
  publish:
    'puts and evictions made through it do not invalidate the local tiers of other processes. Remove the setting "local" in every process, or connect to Redis itself',
  scan: 'an eviction by pattern clears its whole cache, keys cannot be listed, and invalidated entries use memory until they expire. Give entries a ttl',
};

/** The server does not have a command that caching can do without. */
export class Unsupported extends RedisFault {
  static isPossible(command: string): boolean {
    return Object.hasOwn(OPTIONAL, command);
  }

  constructor(
    server: string,
    readonly command: string,
  ) {
    super('denied', `Redis at ${server} does not support ${command.toUpperCase()}, so ${OPTIONAL[command]}.`, false);
  }
}

const OUTAGES: readonly (readonly [kind: string, reply: RegExp, problem: string])[] = [
  ['login', /^(WRONGPASS|NOAUTH|ERR invalid password)/, 'refused the user name or password'],
  ['login', /^ERR (DB index|SELECT is not allowed)/, 'has no database of that number'],
  ['loading', /^LOADING/, 'is loading its data'],
  ['busy', /^BUSY /, 'is busy with a script'],
  ['read-only', /^(READONLY|MASTERDOWN)/, 'is a read-only replica'],
  ['read-only', /^(MISCONF|NOREPLICAS)/, 'is read-only, as it cannot save or replicate'],
  [
    'upstream',
    /^(ERR (Connection (refused|reset|timed out)|Broken pipe|Host is down)|upstream failure|no upstream host)/,
    'is a proxy that cannot reach its server',
  ],
];
const UNKNOWN = /^(ERR )?((unknown|unsupported|Unknown Redis) command|command .*not (supported|allowed|available))/i;
const DENIED = /^NOPERM|^(ERR )?(ACL failure|The user executing the script)/;
/** Before 7.0, Redis puts this before the error of a command in a script. */
const IN_SCRIPT = /^(ERR Error running script [^:]*: )?(@user_script: ?\d+: )+-?/;

const INSECURE = 'rejectUnauthorized=false turns verification off. In ioredis options, both settings go in tls';
/** Each pattern matches the codes that Node gives for one kind of trouble with a certificate. */
const CERTIFICATES: readonly (readonly [code: RegExp, problem: string, fix: string])[] = [
  [
    /SELF_SIGNED_CERT|^UNABLE_TO_(GET_ISSUER_CERT|VERIFY_LEAF)|^CERT_(UNTRUSTED|SIGNATURE_FAILURE)$/,
    'has a certificate that no trusted CA has signed',
    `In the URL, ca=<path of a PEM file> trusts its CA, or ${INSECURE}`,
  ],
  [
    /^(ERR_TLS_CERT_ALTNAME_INVALID|HOSTNAME_MISMATCH)$/,
    'has a certificate for another host name',
    `In the URL, servername=<name> gives the name to expect, or ${INSECURE}`,
  ],
  [
    /^CERT_(HAS_EXPIRED|NOT_YET_VALID)$/,
    'has a certificate that has expired or is not valid yet',
    "Renew it, or check this machine's clock. In the URL, rejectUnauthorized=false turns verification off",
  ],
  [
    /^CERT_(REVOKED|REJECTED|CHAIN_TOO_LONG)$|^INVALID_(CA|PURPOSE)$|^PATH_LENGTH_EXCEEDED$|^ERROR_IN_CERT_/,
    'has a certificate that is not valid',
    'Replace it. In the URL, rejectUnauthorized=false turns verification off',
  ],
];

export function unreachable(server: string, problem: string): RedisFault {
  return outage('unreachable', server, problem);
}

export const CLOSED = new RedisFault(
  'closed',
  'The RedisCacheManager is closed. Methods run uncached, and their puts and evictions are lost, so Redis may serve old values.',
  true,
);

export function faultOf(thrown: unknown, server: string, command: string): RedisFault {
  if (thrown instanceof RedisFault) return thrown;
  const { name, message } = toError(thrown);
  if (name === 'ReplyError') return faultOfReply(message, server, command);
  const { code } = toError(thrown) as NodeJS.ErrnoException;
  const [, problem, fix] = CERTIFICATES.find(([pattern]) => pattern.test(String(code))) ?? [];
  if (problem) return outage('certificate', server, `${problem} (${code}). ${fix}`);
  const detail = /^Connection is closed/.test(message) ? 'the connection closed' : labelOf(thrown);
  return unreachable(server, `is unreachable (${detail})`);
}

export function faultOfReply(text: string, server: string, command: string): RedisFault {
  const reply = text.replace(IN_SCRIPT, '');
  const words = reply.split(' ', 3);
  const code = words[0]!;
  const known = OUTAGES.find(([, pattern]) => pattern.test(reply));
  if (known) return outage(known[0], server, `${known[2]} (${code})`);
  const refusal = (kind: string, problem: string) =>
    new RedisFault(kind, `Redis at ${server} ${problem}`, false, words);
  if (UNKNOWN.test(reply) && Unsupported.isPossible(command)) return new Unsupported(server, command);
  if (DENIED.test(reply) || UNKNOWN.test(reply)) {
    return refusal(
      'denied',
      `denies the command ${command.toUpperCase()}, or its keys (${code}). Your methods still run. docs/reference/redis.md lists the ACL rules that caching needs.`,
    );
  }
  if (/\bOOM\b/.test(reply)) {
    return refusal('full', 'is full (OOM), so nothing new is cached. Raise maxmemory, or set a maxmemory-policy.');
  }
  if (/^(ERR )?CROSSSLOT/.test(reply)) return refusal('CROSSSLOT', 'refused a command for keys of several slots.');
  if (/^ERR max number of clients/.test(reply)) return unreachable(server, 'has reached its maxclients');
  // Redis quotes arguments, which may be values.
  return refusal(code, `refused ${command.toUpperCase()}: ${reply.replace(/['"`].*/s, '…').slice(0, 200)}`);
}

/** An outage's message ends with this sentence, which is untrue of a command that runs no methods. */
export const RUNS_UNCACHED = ' Methods run uncached until Redis is available again.';

export function outage(kind: string, server: string, problem: string): RedisFault {
  return new RedisFault(kind, `Redis at ${server} ${problem}.${RUNS_UNCACHED}`, true);
}

export function noLogin(server: string, problem: string): RedisFault {
  return outage('credentials', server, `has no login: the credentials function ${problem}`);
}
