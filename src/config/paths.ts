import { describe, mistake, type Check } from './options';

/** A pattern lists the steps from a result to a part of it. `*` is any one step, and `**` any number of steps. */
export type PathPattern = readonly string[];

const PATH = /^(?:[^.[\]]+|\[[^.[\]]*\])(?:\.[^.[\]]+|\.?\[[^.[\]]*\])*$/;

/** The paths may be written as `items.*.id`, `items[].id` or `items[0].id`, and may start with `result`. */
export const pathPatterns: Check<PathPattern[]> = (value, place) =>
  (Array.isArray(value) ? (value as unknown[]) : [value]).flatMap((path) => {
    if (typeof path !== 'string' || !PATH.test(path.trim()))
      throw mistake(place, `must list paths such as 'token' or 'items.*.seenAt', not ${describe(path)}.`);
    const steps = path
      .trim()
      .replaceAll('[]', '[*]')
      .match(/[^.[\]]+/g)!;
    return steps[0] === 'result' && steps.length > 1 ? [steps, steps.slice(1)] : [steps];
  });

export function coversAll(patterns: readonly PathPattern[]): boolean {
  return patterns.some((pattern) => pattern.every((step) => step === '**'));
}

/** The result has what remains of each pattern that goes on through this step. */
export function patternsBelow(patterns: readonly PathPattern[], name: string): PathPattern[] {
  return patterns.flatMap((pattern) => {
    const [first, ...rest] = pattern;
    if (first === '**') return [pattern, ...patternsBelow([rest], name)];
    return first === '*' || first === name ? [rest] : [];
  });
}
