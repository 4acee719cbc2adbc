import fc from 'fast-check';

const SEED = Number(process.env.DIFFERENTIAL_SEED ?? 1);
const SCALE = Number(process.env.DIFFERENTIAL_SCALE ?? 1);

export const TIMEOUT = 60_000 * Math.max(SCALE, 1);

/**
 * Runs `check(value, reach)` on generated values. `DIFFERENTIAL_SEED` gives other values, and `DIFFERENTIAL_SCALE`
 * multiplies their number. A check names the cases that it has met to `reach`, and each of `cases` must be met.
 */
export async function forAll(arbitrary, { runs, cases }, check) {
  const reached = new Set();
  const reach = (...names) => names.forEach((name) => reached.add(name));
  const property = fc.asyncProperty(arbitrary, async (value) => void (await check(value, reach)));
  await fc.assert(property, {
    seed: SEED,
    numRuns: Math.ceil(runs * SCALE),
    includeErrorInReport: true,
    // A failure is then reported as far as it has been shrunk, and not as a timeout.
    interruptAfterTimeLimit: TIMEOUT - 10_000,
    markInterruptAsFailure: true,
  });
  expect({ neverReached: cases.filter((name) => !reached.has(name)) }).toEqual({ neverReached: [] });
}

/** One of the names in a table. A counterexample then reads as words. */
export const nameIn = (table) => fc.constantFrom(...Object.keys(table));
