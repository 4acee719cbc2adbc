import { defines, type LibraryType } from './library';

interface ObjectId {
  toHexString(): string;
}

/** bson's other types, such as `Decimal128`, `Long` and `UUID`, keep all their state in properties. */
export const OBJECT_ID: LibraryType<ObjectId, new (hex: string) => ObjectId, string> = {
  name: 'bson:ObjectId',
  matches: (prototype) => defines(prototype, '_bsontype', 'toHexString', 'getTimestamp'),
  // Before bson 6 the bytes are under a symbol, and the newest versions keep them in four numbers.
  covers: (key) => typeof key === 'symbol' || /^(buffer|__id|i[0-3])$/.test(key),
  encode: (id) => id.toHexString(),
  decode: (hex, ObjectId) => new ObjectId(hex),
};
