import type { Shape } from '../shape';
import { OBJECT_ID } from './bson';
import { DAYJS } from './dayjs';
import { BIG, BIG_NUMBER, DECIMAL } from './decimals';
import type { LibraryType } from './library';
import { LUXON_DATE_TIME, LUXON_DURATION } from './luxon';
import { MIKRO_ORM } from './mikro-orm';
import { MOMENT, MOMENT_DURATION } from './moment';
import { DOCUMENT } from './mongoose/document';
import { DOCUMENT_PART, isDisguisedPart } from './mongoose/part';
import { SEQUELIZE_MODEL } from './sequelize/model';
import { TEMPORAL } from './temporal';

export { type Context, lacking, type LibraryType, Refusal } from './library';
export { refusalOfProxy } from './prisma';
export { refusalOfAccessor } from './typeorm';

const TYPES: readonly LibraryType[] = [
  OBJECT_ID,
  DECIMAL,
  BIG,
  BIG_NUMBER,
  MOMENT,
  MOMENT_DURATION,
  DAYJS,
  LUXON_DATE_TIME,
  LUXON_DURATION,
  ...TEMPORAL,
  DOCUMENT,
  DOCUMENT_PART,
  SEQUELIZE_MODEL,
  MIKRO_ORM,
];

const known = new WeakMap<object, LibraryType | null>();

export function libraryTypeOf(value: object, shape: Shape): LibraryType | undefined {
  if (shape.custom) return libraryTypeOfPrototype(Object.getPrototypeOf(value) as object);
  return shape.opaque && isDisguisedPart(value) ? DOCUMENT_PART : undefined;
}

export function libraryTypeOfPrototype(prototype: object): LibraryType | undefined {
  let type = known.get(prototype);
  if (type === undefined) known.set(prototype, (type = TYPES.find((each) => each.matches(prototype)) ?? null));
  return type ?? undefined;
}

/** These own properties are left to store once the type has encoded the value. */
export function keysLeftBy(type: LibraryType, value: object): (string | symbol)[] {
  return Reflect.ownKeys(value).filter((key) => !type.covers(key, value));
}
