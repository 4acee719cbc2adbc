import { fail } from '../error';
import { equals, hashCode } from '../values/compare';
import { asElements, asString, asVarargs, wrongType } from '../values/convert';
import { elementsOf, isCollection, isMapLike, pairsOf } from '../values/kinds';
import { javaText } from '../values/text';
import { Collector, elementAt, join, sorted } from './collections';
import type { Statics } from './methods';

const required = (value: unknown) => value ?? wrongType(null, 'a value');
const sameValue = (a: unknown, b: unknown) => equals(a, b);
const hash = (value: unknown) => hashCode(value);
const text = (value: unknown) => javaText(value);

export const OBJECTS: Statics = {
  toString: [
    1,
    2,
    (value: unknown, fallback: unknown = 'null') => (value === null ? fallback : javaText(value)),
  ] as const,
  isNull: (value) => value === null,
  nonNull: (value) => value !== null,
  equals: sameValue,
  deepEquals: sameValue,
  hashCode: hash,
  hash: [0, Infinity, (...values) => hashCode(asVarargs(values))],
  requireNonNull: [1, 2, required],
  requireNonNullElse: (value, fallback) => required(value ?? fallback),
};

export const ARRAYS: Statics = {
  asList: [0, Infinity, (...values) => asVarargs(values)],
  stream: asElements,
  toString: text,
  deepToString: text,
  hashCode: hash,
  deepHashCode: hash,
  equals: sameValue,
  deepEquals: sameValue,
};

export const LIST: Statics = {
  of: [0, Infinity, (...values) => values.map(required)],
  copyOf: asElements,
};

export const SET: Statics = {
  of: [0, Infinity, (...values) => new Set(values.map(required))],
  copyOf: (values) => new Set(asElements(values)),
};

export const MAP: Statics = {
  of: [
    0,
    Infinity,
    (...parts) => {
      if (parts.length % 2 === 1) fail('calls of() with a key that has no value.');
      return new Map(parts.flatMap((key, at) => (at % 2 === 0 ? [[required(key), required(parts[at + 1])]] : [])));
    },
  ],
};

export const COLLECTIONS: Statics = {
  emptyList: () => [],
  emptySet: () => new Set(),
  emptyMap: () => new Map(),
  singletonList: (value) => [value],
  singleton: (value) => new Set([value]),
  singletonMap: (key, value) => new Map([[key, value]]),
  min: (values) => elementAt(sorted(asElements(values)), 0),
  max: (values) => elementAt(sorted(asElements(values)).reverse(), 0),
  frequency: (values, sought) => asElements(values).filter((value) => equals(value, sought)).length,
};

export const COLLECTORS: Statics = {
  toList: () => new Collector((elements) => elements),
  toSet: () => new Collector((elements) => new Set(elements)),
  joining: [
    0,
    3,
    (separator = '', prefix = '', suffix = '') =>
      new Collector((elements) => asString(prefix) + join(separator, elements) + asString(suffix)),
  ],
};

/** Spring's `ObjectUtils` and `CollectionUtils` share this method. */
export const EMPTINESS: Statics = {
  isEmpty: (value) => {
    if (isCollection(value)) return elementsOf(value).length === 0;
    return isMapLike(value) ? pairsOf(value).length === 0 : value === null || value === '';
  },
};

export const STRING_UTILS: Statics = {
  hasText: (value) => value !== null && asString(value).trim() !== '',
  hasLength: (value) => value !== null && asString(value) !== '',
  isEmpty: (value) => value === null || value === '',
  collectionToCommaDelimitedString: (values) => join(',', asElements(values ?? [])),
  collectionToDelimitedString: (values, separator) => join(separator, asElements(values ?? [])),
};
