import fc from 'fast-check';
import { argumentsText, boundKey, printKey, type Reach, reachedKeys } from '../../src/keys';
import { reachOfArguments, reachOfKey, readerTemplate } from '../../src/keys';
import { lookalikes, primitives, SEEDED, treesOf } from '../serialization/values';
import { Token, UserId } from './ids';

const READER = 'Users.find';
const keyOf = (args, name = READER) => boundKey(`${name}:${argumentsText(args)}`);
const reached = (args, reach: Reach, name = READER) => reachedKeys(readerTemplate(name, args), reach);

const ids = fc.oneof(
  lookalikes.map((value) => new UserId(value)),
  fc.string().map((text) => new Token(text)),
);
const argument = fc.oneof(primitives, ids, treesOf(primitives));
const argumentLists = fc.array(argument, { maxLength: 3 });

describe("a reader's key", () => {
  it('is the one key that a writer with the same arguments reaches, whatever the reader is called', () => {
    const names = fc.string({ unit: fc.constantFrom('A', '.', ':', ',', '%', '%003a', '$', '?', '\n', 'é') });
    const property = fc.property(argumentLists, names, (args, name) => {
      expect(reached(args, reachOfArguments(args), name)).toEqual([keyOf(args, name)]);
      expect(readerTemplate(name, args)).not.toContain('\n');
    });
    fc.assert(property, SEEDED);
  });

  it('is reached by a key that is its one argument', () => {
    const property = fc.property(argument, (arg) => reached([arg], reachOfKey(arg)).includes(keyOf([arg])));
    fc.assert(property, SEEDED);
  });

  it('is reached by a key that lists its arguments', () => {
    const property = fc.property(argumentLists, (args) => reached(args, reachOfKey(args)).includes(keyOf(args)));
    fc.assert(property, SEEDED);
  });

  it('is reached by the printed text of such a list', () => {
    const scalars = fc.oneof(fc.integer(), fc.bigInt(), fc.boolean(), fc.string(), lookalikes.map(String));
    const property = fc.property(fc.array(scalars, { minLength: 1, maxLength: 3 }), (args) =>
      reached(args, reachOfKey(printKey(args))).includes(keyOf(args)),
    );
    fc.assert(property, SEEDED);
  });

  it.each([
    ['a number, from its text', [1], '1'],
    ['a string, from a number', ['1'], 1],
    ['a bigint, from a number', [1n], 1],
    ['a number, from an id', [7], new UserId(7)],
    ['an id, from its text', [new Token('t')], 't'],
    ['a numeric id, from its text', [new UserId(7)], '7'],
    ['a Date, from its text', [new Date(0)], '1970-01-01T00:00:00.000Z'],
    ['a filter, from one in another order', [{ a: 1, b: 2 }], { b: 2, a: 1 }],
    ['an argument followed by undefined', [1, undefined], 1],
    ['undefined, from the null that a key has for it', [1, undefined], [1, null]],
    ['a long string', ['x'.repeat(300)], 'x'.repeat(300)],
    ['replacement patterns', [new Token("$&$'")], "$&$'"],
  ])('is reached for %s', (_, args, key) => {
    expect(reached(args, reachOfKey(key))).toEqual([keyOf(args)]);
  });

  it.each([
    ['text that is no number', [1], 'abc'],
    ['a number written another way', [1], '01'],
    ['a fraction, for a bigint', [1n], 1.5],
    ['text, for a numeric id', [new UserId(7)], 'abc'],
    ['a number, for a filter', [{ a: 1 }], 1],
    ['fewer arguments', [1, 2], 1],
    ['more arguments', [1], [1, 2]],
    ['a key with no text', [1], () => 1],
  ])('is not made up from %s', (_, args, key) => {
    expect(reached(args, reachOfKey(key))).toEqual([]);
  });
});

describe('a template', () => {
  it('holds the kinds of the arguments and none of their values', () => {
    const args = [1, 'a', 1n, new Date(), new UserId(7), { a: 1 }, undefined];
    expect(readerTemplate(READER, args)).toBe('Users.find:?,"?",?n,{"$Date":"?"},{"$UserId":?},{?},undefined');
  });

  it.each(['', 'no colon', 'Users.find:<new form>'])('reaches nothing if it is %j', (template) => {
    expect(reachedKeys(template, reachOfKey(1))).toEqual([]);
  });
});
