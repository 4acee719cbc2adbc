import { type ChildProcess, spawn } from 'node:child_process';

type Stop = () => Promise<void>;

// Global, because environment.ts reads it from outside the test file's module registry.
const running = ((globalThis as { hotspringTestResources?: Set<Stop> }).hotspringTestResources ??= new Set());

/** Makes `stop` run at most once, and at the latest when the test file ends. */
export function stopOnce(stop: Stop): Stop {
  let stopped: Promise<void> | undefined;
  const once = () => {
    running.delete(once);
    return (stopped ??= stop());
  };
  running.add(once);
  return once;
}

/**
 * Runs a shell command when this process ends, however it ends: the shell's input then closes.
 * Returns a function that calls it off.
 */
export function afterOurExit(command: string, argument: string): () => void {
  const watchdog = spawn('/bin/sh', ['-c', `read _; ${command} "$0"`, argument], {
    detached: true,
    stdio: ['pipe', 'ignore', 'ignore'],
  });
  watchdog.unref();
  return () => void watchdog.kill('SIGKILL');
}

export interface Supervised {
  /** Resolves when the process has ended. */
  exited: Promise<void>;
  /** SIGKILL; resolves when the process has ended. */
  kill(): Promise<void>;
  /** SIGSTOP: connections stay open, and nothing answers. */
  freeze(): void;
  /** SIGCONT. */
  thaw(): void;
}

/** Ties a child's life to ours, even while it is frozen. */
export function supervise(child: ChildProcess): Supervised {
  // 'close' waits for a child's output, but never comes once its message channel has been disconnected.
  const end = child.stdout ? 'close' : 'exit';
  const exited = new Promise<void>((resolve) => child.once(end, () => resolve()).on('error', () => resolve()));
  if (child.pid) child.once('exit', afterOurExit('kill -9', String(child.pid)));
  return {
    exited,
    kill() {
      child.kill('SIGKILL');
      return exited;
    },
    freeze: () => void child.kill('SIGSTOP'),
    thaw: () => void child.kill('SIGCONT'),
  };
}
