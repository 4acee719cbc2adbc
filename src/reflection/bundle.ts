import { readFileSync } from 'node:fs';
import Module from 'node:module';

const DEEPEST_FRAME = 100;

/** The next class is most likely to be in the script that was found last. */
let last: string | URL | undefined;

/** The result is the script that holds this source, or `''`. Only `minified` code is sought beyond the main script. */
export function bundleWith(source: string, minified: boolean): Buffer | string {
  const started = process.argv[1] ?? '';
  for (const file of minified ? scripts(started) : [started]) {
    try {
      const script = readFileSync(file);
      if (!script.includes(source)) continue;
      if (minified) last = file;
      return script;
    } catch {
      // There is no such file, or no permission to read it.
    }
  }
  return '';
}

/** `node app` names no file, and under pm2 or Lambda the process is started with a launcher. */
function* scripts(started: string): Iterable<string | URL> {
  yield started;
  if (last) yield last;
  // ES modules are listed nowhere, but one of the bundle's functions is as a rule among the callers.
  for (const url of new Set(deepStack().match(/file:\/\/[^\s)]+?(?=:\d+:\d+)/g))) yield new URL(url);
  const loaded = Object.keys(Module.createRequire(process.execPath).cache);
  yield* loaded.filter((file) => /\.c?js$/.test(file) && !file.includes('node_modules'));
}

function deepStack(): string {
  const limit = Error.stackTraceLimit;
  Reflect.set(Error, 'stackTraceLimit', DEEPEST_FRAME);
  const { stack } = new Error();
  Reflect.set(Error, 'stackTraceLimit', limit);
  return String(stack);
}
