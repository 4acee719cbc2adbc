import { parseArgs } from 'node:util';
import { describe } from '../config/options';

export const HELP = `Usage: hotspring <command> [options]

Commands:
  caches                 The caches, with their entries and bytes
  keys <cache>           The keys of a cache's live entries
  get <cache> <key>      One entry with its TTL, tags and value, or why it is not served
  evict <cache> <key>    Evicts a key, also from methods that use default keys
  evict --tag <tag>      Evicts the entries that have a tag. It can be repeated
  evict --table <name>   Evicts the tracked entries that read a table. It can be repeated
  clear <cache>          Evicts all of a cache's entries
  watch                  Invalidations as they happen, until Ctrl-C
  doctor                 Checks that Redis allows everything that caching needs

Options:
  --redis <url>          Where Redis is. Default: the environment's REDIS_URL
  --cacert <file>        Trusts the CA in this PEM file, for rediss://
  --insecure             Does not verify the server's certificate
  --prefix <text>        The manager's keyPrefix
  --cache-prefix <text>  The keyPrefix of a cache that has its own
  --json                 Prints JSON; for watch, one object to a line
  --help                 Prints this

Put -- before a key that starts with a dash.
Exit codes: 0 done; 1 failed, or found no live entry; 2 a mistake in the command.`;

const OPERANDS = {
  caches: [],
  keys: ['cache'],
  get: ['cache', 'key'],
  evict: ['cache', 'key'],
  clear: ['cache'],
  watch: [],
  doctor: [],
} as const;

const OPTIONS = {
  redis: { type: 'string' },
  cacert: { type: 'string' },
  insecure: { type: 'boolean' },
  prefix: { type: 'string' },
  'cache-prefix': { type: 'string' },
  tag: { type: 'string', multiple: true },
  table: { type: 'string', multiple: true },
  json: { type: 'boolean' },
  help: { type: 'boolean', short: 'h' },
} as const;

export interface Invocation {
  readonly command: keyof typeof OPERANDS;
  /** `cache` and `key` are `''` for a command that does not take them. */
  readonly cache: string;
  readonly key: string;
  readonly tags: readonly string[];
  readonly tables: readonly string[];
  readonly redis: string;
  readonly cacert: string | undefined;
  readonly insecure: boolean;
  readonly prefix: string;
  readonly cachePrefix: string | undefined;
  readonly json: boolean;
}

export class UsageError extends Error {}

/** The result is `undefined` if the user asks for help. */
export function parseArguments(args: string[], env: NodeJS.ProcessEnv): Invocation | undefined {
  const { values, positionals } = parse(args);
  const [name, ...operands] = positionals;
  if (values.help || name === 'help') return undefined;
  // A misplaced argument may be a password, so it is quoted only if it could be a command.
  if (name === undefined || !Object.hasOwn(OPERANDS, name)) {
    const problem = name && /^[a-z]{1,8}$/.test(name) ? `There is no command ${describe(name)}.` : 'Name a command.';
    throw new UsageError(`${problem} The commands are: ${Object.keys(OPERANDS).join(', ')}.`);
  }
  const command = name as Invocation['command'];
  const { tag: tags = [], table: tables = [], prefix = '', json = false, cacert, insecure = false } = values;
  const selector = selectorOf(command, tags, tables);
  const wanted = selector ? [] : OPERANDS[command];
  if (operands.length !== wanted.length) {
    const form = [command, ...wanted.map((operand) => `<${operand}>`), ...(selector ? [selector] : [])];
    throw new UsageError(`The number of arguments is wrong. Write: hotspring ${form.join(' ')}`);
  }
  const redis = values.redis ?? env.REDIS_URL;
  if (!redis) throw new UsageError('Say where Redis is, with --redis <url> or REDIS_URL.');
  const [cache = '', key = ''] = operands;
  const cachePrefix = values['cache-prefix'];
  return { command, cache, key, tags, tables, redis, cacert, insecure, prefix, cachePrefix, json };
}

/** A selector is an option of `evict` that takes the place of its operands. */
function selectorOf(command: string, tags: string[], tables: string[]): string | undefined {
  if (tags.length === 0 && tables.length === 0) return undefined;
  if (command !== 'evict') throw new UsageError(`Only evict takes ${tags.length > 0 ? '--tag' : '--table'}.`);
  if (tags.length > 0 && tables.length > 0) throw new UsageError('Give either --tag or --table, not both.');
  if (tables.some((name) => name.trim() === '')) throw new UsageError('Give --table the name of a table.');
  return tags.length > 0 ? '--tag <tag>' : '--table <name>';
}

function parse(args: string[]) {
  try {
    return parseArgs({ args, options: OPTIONS, allowPositionals: true });
  } catch {
    // Node's own message quotes the argument, which may be a URL with its password.
    const names = Object.keys(OPTIONS).map((name) => `--${name}`);
    throw new UsageError(`An option is unknown, or lacks its value. The options are: ${names.join(', ')}.`);
  }
}
