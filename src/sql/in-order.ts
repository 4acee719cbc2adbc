/** Actions run in the order in which they were added, each once its own wait has ended, and at once if they can. */
export class InOrder {
  /** This resolves once the actions that are waiting have run. */
  last: Promise<void> | undefined;

  /** `wait` must not reject. */
  add(wait: Promise<unknown> | undefined, action: () => void): void {
    if (!wait && !this.last) return action();
    const done: Promise<void> = Promise.all([this.last, wait]).then(() => {
      if (this.last === done) this.last = undefined;
      try {
        action();
      } catch (error) {
        // An error in a user's callback is an uncaught one, as it is when the driver calls it.
        process.nextTick(() => {
          throw error;
        });
      }
    });
    this.last = done;
  }
}
