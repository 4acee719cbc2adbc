import { fail } from './error';

export const MAX_LENGTH = 10_000;
export const MAX_NESTING = 100;
export const MAX_VALUE_DEPTH = 100;
export const MAX_PATTERN_LENGTH = 1_000;
const MAX_GENERATED_LENGTH = 100_000;

/** The result is the depth of a value's children. The limit also stops a cycle. */
export function deeper(depth: number): number {
  if (depth >= MAX_VALUE_DEPTH) {
    fail(`meets a value that is circular or over ${MAX_VALUE_DEPTH} levels deep. Use one of its properties.`);
  }
  return depth + 1;
}

/** This guards the operations with which a small argument could ask for a huge value. */
export function generatedLength(length: number): number {
  if (length > MAX_GENERATED_LENGTH) {
    fail(`would repeat, pad or raise a value to more than ${MAX_GENERATED_LENGTH} characters. Use a smaller count.`);
  }
  return length;
}
