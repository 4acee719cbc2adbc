import { blank, defines, type LibraryType } from './library';

// The digits are ordinary properties, which unlike text no setting can round. Precision and rounding belong to the
// constructor, and each library can make any number of those, so a value opens only with one that is set up alike.

interface Maker {
  readonly prototype: object;
}

/** The constructors of such a library share one prototype, so each instance holds its own constructor. */
const WITH_OWN_CONSTRUCTOR: Omit<LibraryType<object, Maker, null>, 'name' | 'matches'> = {
  describe: (maker) => Object.entries(maker).filter(([, setting]) => typeof setting !== 'function'),
  covers: (key) => key === 'constructor',
  encode: () => null,
  decode: (_, maker) => Object.assign(blank(maker), { constructor: maker }),
};

/** Prisma's `Decimal` is a copy of this class. */
export const DECIMAL: LibraryType<object, Maker, null> = {
  name: 'decimal.js:Decimal',
  matches: (prototype) => defines(prototype, 'toStringTag', 'toSignificantDigits', 'naturalLogarithm'),
  ...WITH_OWN_CONSTRUCTOR,
};

export const BIG: LibraryType<object, Maker, null> = {
  name: 'big.js:Big',
  matches: (prototype) =>
    defines(prototype, 'cmp', 'times', 'round', 'sqrt', 'toExponential') && !defines(prototype, 'constructor'),
  ...WITH_OWN_CONSTRUCTOR,
};

export const BIG_NUMBER: LibraryType<object, Maker & { config(): unknown }, null> = {
  name: 'bignumber.js:BigNumber',
  matches: (prototype) => defines(prototype, '_isBigNumber', 'shiftedBy', 'toFormat'),
  describe: (maker) => maker.config(),
  covers: () => false,
  encode: () => null,
  decode: (_, maker) => blank(maker),
  alsoStoredAs: (value) => [value],
};
