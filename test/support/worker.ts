import { fork } from 'node:child_process';
import { type Deferred, deferred } from './async';
import { stopOnce, supervise } from './lifetime';

interface Request {
  id: number;
  name: string;
  args: unknown[];
}
type Reply = { id: number; result: unknown } | { id: number; error: unknown };

export interface WorkerOptions {
  env?: Record<string, string>;
  execArgv?: string[];
}

export type Worker = Awaited<ReturnType<typeof forkWorker>>;

const READY = 0;

/** Forks a file that calls `serve`, through tsx if it is TypeScript. Resolves once it serves. */
export async function forkWorker(file: string, { env, execArgv = [] }: WorkerOptions = {}) {
  const child = fork(file, {
    env: { ...process.env, ...env },
    execArgv: file.endsWith('.ts') ? ['--require', require.resolve('tsx/cjs'), ...execArgv] : execArgv,
    serialization: 'advanced',
  });
  const { exited, kill, freeze, thaw } = supervise(child);
  const stop = stopOnce(kill);

  const pending = new Map<number, Deferred<unknown>>();
  const replyTo = (id: number) => pending.set(id, deferred()).get(id)!.promise;
  child.on('message', (reply: Reply) => {
    const call = pending.get(reply.id);
    pending.delete(reply.id);
    if ('error' in reply) call?.reject(reply.error);
    else call?.resolve(reply.result);
  });
  const ended = () => new Error(`Worker ${file} ended (${child.signalCode ?? child.exitCode}) before it answered.`);
  void exited.then(() => pending.forEach((call) => call.reject(ended())));

  await replyTo(READY);
  let lastId = READY;
  return {
    pid: child.pid!,
    /** Runs the worker's function of that name. Arguments and results are structured clones. */
    async call<T = unknown>(name: string, ...args: unknown[]): Promise<T> {
      if (!child.connected) throw ended();
      child.send({ id: ++lastId, name, args } satisfies Request);
      return replyTo(lastId) as Promise<T>;
    },
    freeze,
    thaw,
    /** SIGKILL. Calls in flight reject. */
    stop,
    /** Closes the message channel, and resolves with the exit code once nothing else keeps the worker alive. */
    async finish() {
      if (child.connected) child.disconnect();
      await exited;
      return child.exitCode;
    },
  };
}

/** The worker's side of `forkWorker`. Calls run concurrently. */
export function serve(functions: Record<string, (...args: never[]) => unknown>): void {
  const send = (reply: Reply) => process.connected && process.send!(reply);
  process.on('message', async ({ id, name, args }: Request) => {
    try {
      const run = functions[name];
      if (!run) throw new Error(`The worker serves no "${name}". It has: ${Object.keys(functions).join(', ')}.`);
      send({ id, result: await run(...(args as never[])) });
    } catch (error) {
      send({ id, error });
    }
  });
  send({ id: READY, result: undefined });
}
