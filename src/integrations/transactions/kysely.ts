import { suspectMarker } from '../../cache/write/scope';
import {
  type DataLayer,
  type Hook,
  offers,
  onCallback,
  onResult,
  read,
  statement,
  transactional,
  watchForRollback,
} from './binding';

const isClient = (db: unknown) => offers(db, 'transaction', 'selectFrom') && !read(db, 'isTransaction');

export const kysely: DataLayer = {
  client: 'Kysely',
  targetOf: (db) => (isClient(db) ? db : undefined),

  // Kysely's objects never change: any method may give a copy, which needs the hooks too.
  bind(db, binding) {
    const bindConnection = (connection: unknown) => {
      // A dialect of the user's own may freeze its connections.
      if (!Object.isExtensible(connection)) return;
      binding.hookDerived(connection, 'executeQuery', query);
      binding.hookDerived(connection, 'streamQuery', stream);
    };
    const provideConnection: Hook = (proceed, ...args) => proceed(...onCallback(args, bindConnection));

    const builderWith = (execute: Hook): Hook => {
      const builder = onResult((made) => {
        for (const name of methodsBeside('execute', made))
          binding.hookDerived(made, name, name === 'execute' ? execute : builder);
      });
      return builder;
    };
    const builders = new Map([
      ['transaction', builderWith(transactional)],
      ['connection', builderWith((proceed, ...args) => proceed(...onCallback(args, bindCopy)))],
    ]);

    const copying = onResult(bindCopy);
    function bindCopy(copy: unknown) {
      if (isClient(copy)) bindClient(copy, 'hookDerived');
    }
    function bindClient(client: unknown, hook: 'hook' | 'hookDerived') {
      // A transaction gets its connection from the executor of the client that begins it.
      const executor = (client as { getExecutor?(): object }).getExecutor?.();
      binding[hook](executor, 'provideConnection', provideConnection);
      for (const name of methodsBeside('transaction', client))
        binding[hook](client, name, builders.get(name) ?? copying);
    }
    bindClient(db, 'hook');
  },
};

const query: Hook = (proceed, ...args) => (watchForRollback(read(args[0], 'sql')), statement(proceed, ...args));

const stream: Hook = async function* (proceed, ...args) {
  const markSuspect = suspectMarker();
  try {
    yield* proceed(...args) as AsyncIterable<unknown>;
  } catch (error) {
    markSuspect();
    throw error;
  }
};

const methods = new WeakMap<object, string[]>();

/** These are the methods of the class that first declares `name`, which leaves out those of a user's subclass. */
function methodsBeside(name: string, object: unknown): string[] {
  let owner: object | undefined;
  for (let next = object; read(next, name); next = Object.getPrototypeOf(next)) owner = next as object;
  if (!owner) return [];
  if (!methods.has(owner)) {
    const members = Object.entries(Object.getOwnPropertyDescriptors(owner));
    const found = members.filter(([key, { value }]) => key !== 'constructor' && typeof value === 'function');
    methods.set(
      owner,
      found.map(([key]) => key),
    );
  }
  return methods.get(owner)!;
}
