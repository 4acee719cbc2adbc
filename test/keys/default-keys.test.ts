import { isDeepStrictEqual } from 'node:util';
import fc from 'fast-check';
import { argumentsText, boundKey, DefaultKeyGenerator, KeyError } from '../../src/keys';
import { inNodeRealm, lookalikes, nested, Pair, Point, primitives, SEEDED } from '../serialization/values';
import { thrownBy, treesOf } from '../serialization/values';
import { Token, UserId } from './ids';

const textOf = (...args) => argumentsText(args);

/** An equal value, made of new objects whose properties and members were added in the opposite order. */
function reversed(value) {
  if (Array.isArray(value)) return value.map(reversed);
  if (value instanceof Set) return new Set([...value].map(reversed).reverse());
  if (value instanceof Map) return new Map([...value].map(reversed).reverse());
  if (value instanceof Date) return new Date(value);
  if (typeof value !== 'object' || value === null) return value;
  const prototype = Object.getPrototypeOf(value);
  if (![Object.prototype, Point.prototype, Pair.prototype].includes(prototype)) return value;
  return Object.setPrototypeOf(Object.fromEntries(Object.entries(value).map(reversed).reverse()), prototype);
}

describe('DefaultKeyGenerator', () => {
  class Repository {}
  class Students extends Repository {}
  class Teachers extends Repository {}
  const generator = new DefaultKeyGenerator();

  it("names the instance's own class, the method and the arguments", () => {
    expect(generator.generate(new Students(), 'find', [1])).toBe('Students.find:1');
    expect(generator.generate(new Teachers(), 'find', ['1', 2])).toBe('Teachers.find:"1",2');
    expect(generator.generate(new Teachers(), 'all', [])).toBe('Teachers.all:');
  });

  it('names the class itself for a static call', () => {
    expect(generator.generate(Students, 'count', [])).toBe('Students.count:');
  });
});

describe('the text of arguments', () => {
  it('is never shared by different arguments', () => {
    const ids = lookalikes.map((value) => new UserId(value));
    const lists = fc.array(treesOf(fc.oneof({ arbitrary: lookalikes, weight: 5 }, ids)), { maxLength: 2 });
    const seen = new Map();
    const property = fc.property(lists, (args) => {
      // What Redis compares is the bytes of the bounded key.
      const key = Buffer.from(boundKey(argumentsText(args))).toString('latin1');
      if (!seen.has(key)) seen.set(key, args);
      return isDeepStrictEqual(seen.get(key), args);
    });
    fc.assert(property, { ...SEEDED, numRuns: 10_000 });
    expect(seen.size).toBeGreaterThan(3000);
  });

  it('differs between a value and the data that spells it', () => {
    const property = fc.property(treesOf(lookalikes), (value) => {
      const text = textOf([value]);
      const spelling = JSON.parse(text);
      expect(textOf(spelling) === text).toBe(isDeepStrictEqual(spelling, [value]));
    });
    fc.assert(property, SEEDED);
  });

  it('is always shared by equal arguments, in whatever order they were built', () => {
    const property = fc.property(fc.array(treesOf(primitives), { maxLength: 3 }), (args) => {
      expect(argumentsText(reversed(args))).toBe(argumentsText(args));
    });
    fc.assert(property, SEEDED);
  });

  it('quotes any string as JSON does', () => {
    const texts = fc.oneof(
      fc.string({ maxLength: 60, size: 'max' }),
      fc.string({ unit: 'binary' }),
      lookalikes.map(String),
    );
    fc.assert(
      fc.property(texts, (text) => textOf(text) === JSON.stringify(text)),
      SEEDED,
    );
  });

  it.each([
    [[1, '1', 1n, -0, NaN, true, null, undefined], '1,"1",1n,-0,NaN,true,null,undefined'],
    [[{ b: [1], a: 'x' }], '{"a":"x","b":[1]}'],
    [[{ a: undefined, $gt: 1n }], '{"$$gt":{"$":"1n"},"a":{"$":"undefined"}}'],
    [[new Date(0)], '{"$Date":"1970-01-01T00:00:00.000Z"}'],
    [[new Set([2, 1]), new Map([['a', 1]])], '{"$Set":[1,2]},{"$Map":[["a",1]]}'],
    [[Buffer.from('hi'), /a/i], '{"$Buffer":"aGk="},{"$RegExp":["a","i",0]}'],
    [[new URL('https://a.test')], '{"$URL":"https://a.test/"}'],
    [[new Point(1, 2)], '{"$Point":{"x":1,"y":2}}'],
    [[new UserId(7), new UserId('7'), new Token('t')], '{"$UserId":7},{"$UserId":"7"},{"$Token":"t"}'],
  ])('is readable: case %#', (args, text) => {
    expect(argumentsText(args)).toBe(text);
  });

  it("is the same for values from Node's own realm, and for dictionaries with no prototype", () => {
    const foreign = inNodeRealm('{ at: new Date(0), map: new Map([[1, new Set([/a/])]]), list: [1] }');
    expect(textOf(foreign)).toBe(textOf({ at: new Date(0), map: new Map([[1, new Set([/a/])]]), list: [1] }));
    expect(textOf(Object.assign(Object.create(null), { a: 1 }))).toBe('{"a":1}');
  });

  it('does not trust a toJSON that masks a field', () => {
    class Password {
      constructor(readonly text) {}
      toJSON() {
        return '***';
      }
    }
    expect(textOf(new Password('a'))).not.toBe(textOf(new Password('b')));
  });

  it('includes holes, named properties of arrays and non-enumerable properties', () => {
    const long = () => new Array(300).fill(0);
    const hidden = (value) => Object.defineProperty(value, 'a', { value: 1 });
    const values = [[undefined], new Array(1), [], hidden([]), {}, hidden({}), long(), hidden(long())];
    expect(new Set(values.map((value) => textOf(value))).size).toBe(values.length);
  });

  it('takes an object that occurs twice for two equal ones', () => {
    const shared = { a: 1 };
    expect(textOf([shared, shared])).toBe('[{"a":1},{"a":1}]');
  });
});

describe('an argument with no faithful text', () => {
  const cycle: unknown[] = [];
  cycle.push(cycle);

  it.each([
    [() => 1, '(.part) is a function'],
    [Symbol(), '(.part) is a symbol'],
    [cycle, '(.part[0]) is a circular reference'],
    [Promise.resolve(), '(.part) is a promise'],
    [new Proxy({}, {}), '(.part) is a proxy'],
    [{ [Symbol('or')]: [1] }, '(.part) is an object with a symbol-keyed property'],
    [new Map([[1, new WeakSet()]]), '(.part.values()[0]) is an instance of WeakSet with native internal state'],
  ])('is refused with its path: case %#', (part, problem) => {
    const error = thrownBy(() => textOf('hunter2', { part }));
    expect(error).toBeInstanceOf(KeyError);
    expect(error.message).toBe(`argument 1 ${problem}, which cannot be used in a key`);
  });

  it('is refused with the cause if reading it throws', () => {
    const cause = new Error('Not loaded');
    const lazy = {
      get owner() {
        throw cause;
      },
    };
    const error = thrownBy(() => textOf(lazy));
    expect(error).toBeInstanceOf(KeyError);
    expect(error).toMatchObject({ cause, message: 'argument 0 (.owner) threw an error when it was read' });
  });
});

describe('the limits on an argument', () => {
  it('allow 100 levels, and 100,000 ids', () => {
    expect(textOf(nested(100, (inner) => [inner]))).toHaveLength(201);
    expect(textOf(new Array(100_000).fill(7))).toHaveLength(200_001);
  });

  it.each([
    ['101 levels', () => nested(101), 'nested more than 100 levels'],
    ['100,000 levels', () => nested(100_000), 'nested more than 100 levels'],
    ['a small graph with 2^60 paths', () => nested(60, (inner) => [inner, inner]), '100000 objects'],
    ['one long string many times', () => new Array(10_000).fill('x'.repeat(1e6)), '16000000 characters'],
    ['a large Buffer', () => Buffer.alloc(17e6), '16000000 characters'],
  ])('refuse %s', (_, make, limit) => {
    expect(() => textOf(make())).toThrow(limit);
  });

  it('refuse an overlong list without reading any of it', () => {
    const get = jest.fn();
    const list = Object.defineProperty(new Array(1_000_001), 0, { get });
    expect(() => textOf(list)).toThrow('past the limit of 1000000 elements and properties');
    expect(get).not.toHaveBeenCalled();
  });
});
