import { types } from 'node:util';
import { fail } from '../error';
import { asString } from '../values/convert';
import { describe, isCollection, isList, isNumeric } from '../values/kinds';
import { DIGEST_UTILS } from './digests';
import { type Methods, statics, type Statics } from './methods';
import { BOOLEAN, CHARACTER, DOUBLE, MATH, STRING, wholeNumbers } from './static-lang';
import { ARRAYS, COLLECTIONS, COLLECTORS, EMPTINESS, LIST, MAP, OBJECTS, SET, STRING_UTILS } from './static-util';
import { FORMATTER, FORMATTERS, STEPS, timeStatics } from './time/methods';
import { type Kind, KINDS } from './time/time';

interface Parts {
  is?: (value: unknown) => boolean;
  methods?: Statics;
  constants?: Record<string, unknown>;
}

/** `T(name)` gives a `JavaType` for a built-in name. */
export class JavaType {
  readonly #name: string;
  readonly #parts: Parts;
  readonly #methods: Methods;

  constructor(name: string, parts: Parts) {
    this.#name = name;
    this.#parts = parts;
    this.#methods = statics(parts.methods ?? {});
  }

  constant(name: string): unknown {
    const { constants = {} } = this.#parts;
    if (name === 'simpleName') return this.#name;
    return Object.hasOwn(constants, name) ? constants[name] : this.#lacks(name, Object.keys(constants));
  }

  call(name: string, args: unknown[]): unknown {
    const method = this.#methods.get(name);
    return method ? method(null, args) : this.#lacks(`${name}()`, [...this.#methods.keys()]);
  }

  includes(value: unknown): boolean {
    return value !== null && (this.#parts.is?.(value) ?? false);
  }

  #lacks(member: string, choices: string[]): never {
    fail(`uses ${member}, which T(${this.#name}) lacks.${choices.length > 0 ? ` It has: ${choices.join(', ')}.` : ''}`);
  }
}

const isString = (value: unknown) => typeof value === 'string';
const isWhole = (value: unknown) => typeof value === 'bigint' || Number.isInteger(value);

const DEFINITIONS: Record<string, Parts> = {
  Object: { is: () => true },
  String: { is: isString, methods: STRING },
  CharSequence: { is: isString },
  Character: { methods: CHARACTER },
  Boolean: { is: (value) => typeof value === 'boolean', methods: BOOLEAN, constants: { TRUE: true, FALSE: false } },
  Comparable: { is: (value) => typeof value !== 'object' || types.isDate(value) },
  Number: { is: isNumeric },
  Integer: {
    is: (value) => typeof value === 'number' && (value | 0) === value,
    methods: wholeNumbers(32, 'parseInt'),
    constants: { MIN_VALUE: -(2 ** 31), MAX_VALUE: 2 ** 31 - 1 },
  },
  Long: {
    is: isWhole,
    methods: wholeNumbers(64, 'parseLong'),
    constants: { MIN_VALUE: -(2n ** 63n), MAX_VALUE: 2n ** 63n - 1n },
  },
  Double: {
    is: (value) => isNumeric(value) && !isWhole(value),
    methods: DOUBLE,
    constants: {
      MIN_VALUE: Number.MIN_VALUE,
      MAX_VALUE: Number.MAX_VALUE,
      POSITIVE_INFINITY: Infinity,
      NEGATIVE_INFINITY: -Infinity,
      NaN,
    },
  },
  Math: { methods: MATH, constants: { PI: Math.PI, E: Math.E } },
  Objects: { methods: OBJECTS },
  Arrays: { methods: ARRAYS },
  Collections: { methods: COLLECTIONS },
  Collectors: { methods: COLLECTORS },
  Iterable: { is: isCollection },
  Collection: { is: isCollection },
  List: { is: isList, methods: LIST },
  Set: { is: types.isSet, methods: SET },
  Map: { is: types.isMap, methods: MAP },
  Date: { is: types.isDate },
  Locale: { constants: { ROOT: '', ENGLISH: 'en', US: 'en_US', UK: 'en_GB' } },
  ObjectUtils: { methods: EMPTINESS },
  CollectionUtils: { methods: EMPTINESS },
  StringUtils: { methods: STRING_UTILS },
};

/** These types give way to a user's helper of the same name, even if the expression names their package. */
const DEFAULTS: Record<string, Parts> = {
  ...Object.fromEntries(Object.keys(KINDS).map((kind) => [kind, { methods: timeStatics(kind as Kind) }])),
  DateTimeFormatter: { methods: FORMATTER, constants: FORMATTERS },
  ChronoUnit: { constants: Object.fromEntries(STEPS.map((unit) => [unit, unit])) },
  ZoneId: { methods: { of: asString, systemDefault: () => Intl.DateTimeFormat().resolvedOptions().timeZone } },
  ZoneOffset: { methods: { of: asString }, constants: { UTC: 'Z' } },
  System: { methods: { currentTimeMillis: () => Date.now() } },
  DigestUtils: { methods: DIGEST_UTILS },
  StandardCharsets: { constants: { UTF_8: 'UTF-8' } },
};

const typesOf = (definitions: Record<string, Parts>) =>
  new Map(Object.entries(definitions).map(([name, parts]) => [name, new JavaType(name, parts)]));

const BUILT_IN = typesOf(DEFINITIONS);
const PACKAGE = /^(java\.lang|java\.util(\.stream)?|org\.springframework\.util)\./;
const DEFAULT_TYPES = typesOf(DEFAULTS);
const DEFAULT_PACKAGE =
  /^(java\.(lang|time(\.format|\.temporal)?|nio\.charset)|org\.springframework\.util|org\.apache\.commons\.codec\.digest)\./;

/**
 * A user's helper wins over a built-in one, unless the name has the built-in's package. The target's own class and its
 * bases need not be among the helpers.
 */
export function findType(name: string, helpers: Readonly<Record<string, unknown>>, target: object): unknown {
  const helper = (key: string) => (Object.hasOwn(helpers, key) ? helpers[key] : undefined);
  const simpleName = name.slice(name.lastIndexOf('.') + 1);
  return (
    helper(name) ??
    BUILT_IN.get(name.replace(PACKAGE, '')) ??
    helper(simpleName) ??
    // Java writes a nested class as `Outer$Inner`.
    helper(simpleName.slice(simpleName.lastIndexOf('$') + 1)) ??
    DEFAULT_TYPES.get(name.replace(DEFAULT_PACKAGE, '')) ??
    ownClass(target, simpleName) ??
    fail(`uses T(${name}), which is not built in. Give it to @EnableCaching({ types }).`)
  );
}

function ownClass(target: object, name: string): unknown {
  let type: unknown = typeof target === 'function' ? target : target.constructor;
  // `Object` would give an expression its static methods, and with them any prototype.
  for (; typeof type === 'function' && name !== 'Object'; type = Object.getPrototypeOf(type)) {
    if (type.name === name) return type;
  }
  return undefined;
}

export function isInstance(value: unknown, type: unknown): boolean {
  if (type instanceof JavaType) return type.includes(value);
  if (typeof type === 'function' && typeof type.prototype === 'object') return value instanceof type;
  fail(`has ${describe(type)} after "instanceof", where a class is needed, as in T(String).`);
}
