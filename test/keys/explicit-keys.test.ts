import fc from 'fast-check';
import { boundKey, boundPrefix, KeyError, printKey, SimpleKeyGenerator } from '../../src/keys';
import { splitKey } from '../../src/keys/print';
import { inNodeRealm, nested, Point, SEEDED } from '../serialization/values';
import { Token } from './ids';

const tricky = fc.string({ unit: fc.constantFrom('a', ',', '\\', ' ', '[', ']'), maxLength: 4 });

describe('an explicit key', () => {
  class Isbn {
    toString() {
      return 'isbn-1';
    }
  }

  it.each([
    ['a,b', 'a,b'],
    [1, '1'],
    [1n, '1'],
    [true, 'true'],
    [['findById', 1], 'findById,1'],
    [[1, [2, null], undefined], '1,2,null,null'],
    [['a,b', 'c\\'], 'a\\,b,c\\\\'],
    [[], ''],
    [new Set([2, 1]), '2,1'],
    [new Map<string, unknown>(Object.entries({ a: 1, b: 'x' })), '{a=1, b=x}'],
    [inNodeRealm('[new Date(0), new Map([[1, 2]])]'), '1970-01-01T00:00:00.000Z,{1=2}'],
    [new URL('https://a.test'), 'https://a.test/'],
    [new Isbn(), 'isbn-1'],
    [new Token('t'), 't'],
    [{ b: 1, a: 2 }, '{"a":2,"b":1}'],
    [new Point(1, 2), '{"$Point":{"x":1,"y":2}}'],
    [['at', new Point(1, 2)], 'at,{"$Point":{"x":1\\,"y":2}}'],
  ])('prints case %#', (key, text) => {
    expect(printKey(key)).toBe(text);
  });

  it('keeps the elements of a list apart, whatever they hold', () => {
    const property = fc.property(fc.array(tricky, { minLength: 1 }), (list) => {
      expect(splitKey(printKey(list))).toEqual(list);
    });
    fc.assert(property, SEEDED);
  });

  it.each([
    [[1, () => 1], 'the key ([1]) is a function'],
    [Object.assign(new Point(1, 2), { move() {} }), 'the key (.move) is a function'],
    [inNodeRealm('new (class Pin { #digits = 1 })()'), 'the key is an instance of Pin with hidden state'],
    [Promise.resolve(1), 'the key is a promise'],
    [nested(101, (inner) => [inner]), 'nested more than 100 levels'],
    [nested(60, (inner) => new Map([[1, inner]])), '16000000 characters'],
    [new Array(4e9), '1000000 elements'],
  ])('is refused: case %#', (key, message) => {
    expect(() => printKey(key)).toThrow(KeyError);
    expect(() => printKey(key)).toThrow(message);
  });
});

describe('SimpleKeyGenerator', () => {
  const keyOf = (args) => printKey(new SimpleKeyGenerator().generate({}, 'find', args));

  it.each([
    [[], 'SimpleKey []'],
    [[1], '1'],
    [[null], 'SimpleKey [null]'],
    [[[1, 2]], 'SimpleKey [[1, 2]]'],
    [[1, 'a', null], 'SimpleKey [1, a, null]'],
  ])('keys %j as %s', (args, key) => {
    expect(keyOf(args)).toBe(key);
  });

  it('keeps several string arguments apart', () => {
    const lists = fc.sample(fc.array(tricky, { minLength: 2, maxLength: 3 }), { ...SEEDED, numRuns: 5000 });
    lists.push(['a, a', 'a'], ['a', 'a, a']);
    expect(new Set(lists.map(keyOf)).size).toBe(new Set(lists.map((list) => JSON.stringify(list))).size);
  });
});

describe('a bounded key', () => {
  const texts = fc.string({ unit: fc.constantFrom('a', 'é', '€', '😀', '\ud83d'), maxLength: 200, size: 'max' });

  it('is the text itself up to 256 bytes, and then its start and a SHA-256', () => {
    expect(boundKey('é'.repeat(128))).toBe('é'.repeat(128));
    expect(boundKey('a'.repeat(257))).toMatch(/^a{191}#[0-9a-f]{64}$/);
  });

  it('has at most 256 bytes, survives UTF-8, and depends on the last character', () => {
    const property = fc.property(texts, (text) => {
      const bytes = Buffer.from(boundKey(text));
      expect(bytes.length).toBeLessThanOrEqual(256);
      expect(bytes.toString()).toBe(boundKey(text));
      expect(boundKey(`${text}\ud800`)).not.toBe(boundKey(`${text}\ud801`));
    });
    fc.assert(property, SEEDED);
  });

  it('starts with the bounded form of each of its prefixes', () => {
    const property = fc.property(texts, fc.nat(300), (text, cut) =>
      boundKey(text).startsWith(boundPrefix(text.slice(0, cut))),
    );
    fc.assert(property, SEEDED);
    expect(boundPrefix('tenant:1,')).toBe('tenant:1,');
  });
});
