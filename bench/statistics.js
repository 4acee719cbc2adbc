export function median(numbers) {
  const sorted = numbers.toSorted((a, b) => a - b);
  return (sorted[(sorted.length - 1) >> 1] + sorted[sorted.length >> 1]) / 2;
}

export const spread = (numbers) => ({ median: median(numbers), min: Math.min(...numbers), max: Math.max(...numbers) });

export const sum = (numbers) => numbers.reduce((total, number) => total + number, 0);

/** The item with the highest score. */
export const best = (items, score) => items.toSorted((a, b) => score(b) - score(a))[0];
