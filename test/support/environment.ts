import { AsyncLocalStorage } from 'node:async_hooks';
import { TestEnvironment } from 'jest-environment-node';
import { programOf } from './other-servers';

/**
 * Before Node 24, each AsyncLocalStorage that has been used slows and enlarges every promise in the process. All the
 * files of a worker share the class, so without this a test's speed would depend on how many files ran before it.
 * Returns a function that turns off those used since.
 */
function watchStorages(): () => void {
  const { prototype } = AsyncLocalStorage;
  const { run } = prototype;
  const used = new Set<AsyncLocalStorage<unknown>>();
  prototype.run = function (this: AsyncLocalStorage<unknown>, ...call: unknown[]) {
    used.add(this);
    return Reflect.apply(run, this, call);
  };
  return () => {
    prototype.run = run;
    for (const storage of used) storage.disable();
  };
}

/** Stops what a test file left running. An `afterAll` would not do: it would run before the file's own. */
export default class Environment extends TestEnvironment {
  private readonly disableStorages = watchStorages();

  constructor(...[config, context]: ConstructorParameters<typeof TestEnvironment>) {
    super(config, context);
    const { server } = config.projectConfig.testEnvironmentOptions;
    if (server) this.global.process.env.HOTSPRING_REDIS_SERVER = programOf(String(server));
  }

  /** jest keeps the values that a failed matcher compared, and `--json` writes no results if they hold a cycle. */
  handleTestEvent({ name, test }: { name: string; test?: { errors: unknown[] } }) {
    if (name !== 'test_done') return;
    for (const error of test!.errors.flat()) delete (Object(error) as { matcherResult?: unknown }).matcherResult;
  }

  override async teardown() {
    const running = (this.global.hotspringTestResources ?? []) as Iterable<() => Promise<void>>;
    for (const stop of [...running].reverse()) await stop();
    this.disableStorages();
    await super.teardown();
  }
}
