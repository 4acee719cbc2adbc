import type { Shape } from '../../serialization/shape';
import { luxon } from './luxon';
import { moment } from './moment';
import { prisma } from './prisma';
import { typeOrm } from './typeorm';

const LIBRARIES = [typeOrm, luxon, moment, prisma];

/**
 * The returned fields stand for a library's value in a key, where its own hold a function or something that is worked
 * out on first use. The result is `undefined` for any other value.
 */
export function meaningOf(value: object, shape: Shape): object | undefined {
  if (!shape.custom || shape.builtIn) return undefined;
  for (const library of LIBRARIES) {
    const meaning = library(value);
    if (meaning) return meaning;
  }
  return undefined;
}

/** The text of a date of moment, Day.js or Luxon leaves out its zone or its locale. */
export function saysMoreThanItsText(value: object): boolean {
  return ['_isAMomentObject', '$L', 'isLuxonDateTime'].some((name) => Object.hasOwn(value, name));
}
