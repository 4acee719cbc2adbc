import { TestEnvironment } from 'jest-environment-node';

/** Stops what a test file left running. An `afterAll` would not do: it would run before the file's own. */
export default class Environment extends TestEnvironment {
  override async teardown() {
    const running = (this.global.hotspringTestResources ?? []) as Iterable<() => Promise<void>>;
    for (const stop of [...running].reverse()) await stop();
    await super.teardown();
  }
}
