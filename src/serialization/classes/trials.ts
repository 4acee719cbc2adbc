import type { Step } from '../path';
import { differs, readingsOf } from './readings';

// State that code outside a class keeps for its instances shows in no source and no property. So the first instance of
// each class is restored once, and the copy must read as the original does.

/** A sample is the first instance of a class in one value. */
export interface Sample {
  readonly instance: object;
  /** The number is the instance's place among the value's objects, as `$ref` counts them. */
  readonly number: number;
  readonly path: readonly Step[];
}

/** Each class that was tried has a verdict, which names the reading that its copy got wrong, if any. */
const verdicts = new WeakMap<object, { readonly lost?: string }>();

export function wasTried(prototype: object): boolean {
  return verdicts.has(prototype);
}

/** This marks a class that is known to need no trial. */
export function trust(prototype: object): void {
  if (!verdicts.has(prototype)) verdicts.set(prototype, {});
}

/**
 * A constant is never copied, but entries that hold the fields of its class must open too. A copy that differs proves
 * nothing about other instances, as a getter may compare `this` with the constant.
 */
export function tryConstant(constant: object): void {
  const prototype = Object.getPrototypeOf(constant) as object;
  if (wasTried(prototype)) return;
  const copy = Object.create(prototype, Object.getOwnPropertyDescriptors(constant)) as object;
  if (!readingsOf(prototype).some((reading) => differs(reading, constant, copy))) trust(prototype);
}

/** The result names a reading that a copy of this class is known to get wrong. */
export function lostReadingOf(prototype: object): string | undefined {
  return verdicts.get(prototype)?.lost;
}

/**
 * The samples are tried in order, and the first that fails is returned. Later ones stay untried, as they may fail only
 * because they hold it. `restore` gives the objects of a copy of the whole value, or none if there can be no copy.
 */
export function firstToFail(samples: Iterable<Sample>, restore: () => readonly unknown[]): Sample | undefined {
  let copies: readonly unknown[] | undefined;
  for (const sample of samples) {
    const prototype = Object.getPrototypeOf(sample.instance) as object;
    const readings = readingsOf(prototype);
    const copy = readings.length > 0 ? ((copies ??= restore())[sample.number] as object | undefined) : sample.instance;
    if (!copy) continue;
    // The verdict is set first, as a getter may call a cached method that returns another instance.
    verdicts.set(prototype, {});
    const lost = readings.find((reading) => differs(reading, sample.instance, copy));
    if (!lost) continue;
    verdicts.set(prototype, { lost: lost.name });
    return sample;
  }
  return undefined;
}
