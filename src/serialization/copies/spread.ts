export type Spread = (source: object) => object;

// V8 clones an object in one step only where that very `...` has met at most four shapes, and is ten times slower
// anywhere else. Closures share what V8 learns, so without `eval` the only way to have many places is to write them.
// prettier-ignore
const SITES: readonly Spread[] = [
  (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }),
  (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }),
  (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }),
  (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }),
  (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }),
  (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }),
  (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }),
  (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }), (o) => ({ ...o }),
];
const SHAPES_PER_SITE = 3;

const claimed = new Map<string, Spread>();

/** This makes a shallow copy of an object of any shape. */
export const spread: Spread = (source) => ({ ...source });

/** A shape gets a quicker `spread` of its own while there are sites left. */
export function claimSpread(shape: string): Spread {
  if (!claimed.has(shape) && claimed.size < SITES.length * SHAPES_PER_SITE) {
    claimed.set(shape, SITES[claimed.size % SITES.length]!);
  }
  return claimed.get(shape) ?? spread;
}
