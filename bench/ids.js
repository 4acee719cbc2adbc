import { FIRST_ID } from './rows.js';

/** Stepping by this prime visits every key, in an order unlike the one they were stored in. */
const STRIDE = 1_000_003;
const ZIPF_DRAWS = 2 ** 20;

/** Gives every id in turn, so that no two callers ask for one key at once and there is nothing to merge. */
export function evenIds(keys) {
  const step = STRIDE % keys;
  let at = 0;
  return () => {
    at += step;
    if (at >= keys) at -= keys;
    return FIRST_ID + at;
  };
}

/** Marsaglia's xorshift gives the same numbers, above 0 and below 1, in every process. */
export function seededRandom() {
  let bits = 0x9e3779b9;
  return () => {
    bits ^= bits << 13;
    bits ^= bits >>> 17;
    bits ^= bits << 5;
    return (bits >>> 0) / 2 ** 32;
  };
}

/** Draws `count` ids, of which the one of rank r has the weight 1 / r ** `exponent`. The ranks are shuffled. */
export function drawZipf(keys, exponent, count) {
  const random = seededRandom();
  const byRank = Int32Array.from({ length: keys }, (_, index) => FIRST_ID + index);
  for (let last = keys - 1; last > 0; last--) {
    const other = Math.floor(random() * (last + 1));
    [byRank[last], byRank[other]] = [byRank[other], byRank[last]];
  }
  let total = 0;
  const weightUpTo = Float64Array.from({ length: keys }, (_, index) => (total += (index + 1) ** -exponent));
  return new Int32Array(count).map(() => {
    const weight = random() * total;
    let [low, high] = [0, keys - 1];
    while (low < high) {
      const middle = (low + high) >> 1;
      if (weightUpTo[middle] < weight) low = middle + 1;
      else high = middle;
    }
    return byRank[low];
  });
}

/** Gives ids by a Zipf distribution. They are drawn beforehand, so that a call does not pay for its draw. */
export function zipfIds(keys, exponent) {
  const drawn = drawZipf(keys, exponent, ZIPF_DRAWS);
  let at = 0;
  return () => drawn[at++ % ZIPF_DRAWS];
}
