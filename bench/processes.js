import { fork } from 'node:child_process';
import { once } from 'node:events';

const PATIENCE_MS = 180_000;

/** A contender's own process. `call` runs one of the tasks in worker/, one at a time. */
function startProcess({ name, variant }) {
  const child = fork(new URL('worker/index.js', import.meta.url), {
    execArgv: ['--expose-gc'],
    serialization: 'advanced',
  });
  const exited = once(child, 'exit');
  const ended = exited.then(([code, signal]) => [{ error: `its process ended (${signal ?? code})` }]);
  return {
    async call(task, options) {
      const watchdog = setTimeout(() => child.kill('SIGKILL'), PATIENCE_MS);
      child.send({ task, options }, () => {});
      const [{ result, error }] = await Promise.race([once(child, 'message'), ended]);
      clearTimeout(watchdog);
      if (error) throw new Error(`${name} (${variant}), ${task}: ${error}`);
      return result;
    },
    stop() {
      child.kill('SIGKILL');
      return exited;
    },
  };
}

/** Lends `action` an empty Redis and a way to start contenders' processes, which end when it does. */
export async function withProcesses(server, action) {
  const started = [];
  await server.empty();
  try {
    return await action(async (entrant, { db = 0, ...options }) => {
      const worker = startProcess(entrant);
      started.push(worker);
      await worker.call('open', { ...options, ...entrant, address: server.address(db) });
      return worker;
    });
  } finally {
    await Promise.all(started.map((worker) => worker.stop()));
  }
}
