let underWay: Promise<unknown> | undefined;

/** No caller awaits these writes, so the reads that follow them in this process have to. */
export function noteUnawaited(writes: PromiseLike<unknown>): void {
  const all = Promise.allSettled([underWay, writes]).then(() => {
    if (underWay === all) underWay = undefined;
  });
  underWay = all;
}

/** The result resolves when such writes have ended. It is `undefined` if there are none. */
export function unawaitedWrites(): Promise<unknown> | undefined {
  return underWay;
}
