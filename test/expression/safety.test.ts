import fc from 'fast-check';
import { ExpressionError } from '../../src/expression';
import { evaluate } from './evaluate';

class Account {
  id = 1;
  callback = function () {};
  close() {}
}

const values = () => ({
  plain: { id: 1 },
  account: new Account(),
  text: 'a',
  number: 1,
  list: [1],
  set: new Set([1]),
  map: new Map([['a', 1]]),
  date: new Date(0),
});
const scope = { types: { Account } };

describe('the way to constructors and prototypes', () => {
  const STARTS = [
    ...Object.keys(values()).map((name) => `#${name}`),
    ...['#account.callback', '#root', 'target', 'targetClass', 'method', 'args', 'caches[0]'],
    ...['T(Account)', 'T(String)', '#map.entrySet()[0]', '#account.getClass()'],
  ];
  const spellings = (name) => {
    const capital = name[0].toUpperCase() + name.slice(1);
    return [`.${name}`, `?.${name}`, `.${name}()`, `.${capital}`, `.get${capital}()`];
  };

  describe.each(['constructor', 'prototype', '__proto__', '__lookupGetter__', '__defineGetter__'])('%s', (name) => {
    it.each(STARTS)('is closed from %s', (start) => {
      for (const step of spellings(name)) {
        expect(() => evaluate(start + step, values(), scope)).toThrow(ExpressionError);
      }
      expect(() => evaluate(`{${start}}.![${name}]`, values(), scope)).toThrow(ExpressionError);
    });

    it.each(STARTS.filter((start) => start !== '#map'))('is closed to an index of %s', (start) => {
      for (const index of [`'${name}'`, `'${name.slice(0, 3)}' + '${name.slice(3)}'`, '#name', '#wrapped']) {
        const named = { ...values(), name, wrapped: { toString: () => name } };
        expect(() => evaluate(`${start}[${index}]`, named, scope)).toThrow(ExpressionError);
      }
    });

    it('is an ordinary key of a map', () => {
      const named = { ...values(), name };
      expect(evaluate(`{#map[#name], #plain.get(#name), {${name}: 1}[#name]}`, named)).toEqual([null, null, 1]);
    });
  });

  it.each(['call(null)', 'apply(null)', 'bind(null)', 'caller', 'arguments'])("refuses a function's %s", (step) => {
    expect(() => evaluate(`#account.callback.${step}`, values())).toThrow(/internals of a function/);
  });

  it.each([
    'T(Function)',
    'T(process)',
    'T(globalThis)',
    'T(constructor)',
    'T(__proto__)',
    'T(Object).getPrototypeOf(1)',
  ])('refuses %s', (source) => expect(() => evaluate(source)).toThrow(ExpressionError));

  it('never gives an inherited method as a value', () => {
    expect(evaluate("{#account['close'], #plain['valueOf'], #plain.hasOwnProperty}", values())).toEqual([
      null,
      null,
      null,
    ]);
  });
});

describe('arguments', () => {
  it.each([
    '#list.push(2)',
    '#list.pop',
    '#list.fill(0)',
    '#set.add(2)',
    "#map.set('a', 2)",
    '#map.clear()',
    '#date.setTime(1)',
  ])('are not changed by %s', (source) => {
    const named = values();
    expect(() => evaluate(source, named)).toThrow(/would change/);
    expect({ ...named, account: null }).toEqual({ ...values(), account: null });
  });

  it('are sorted and reversed as copies', () => {
    const list = [10, 9, 11];
    expect(evaluate('#list.sort().reverse() + "|" + #list.reverse()', { list })).toBe('11,10,9|11,9,10');
    expect(list).toEqual([10, 9, 11]);
  });

  it('stay text, whatever they look like', () => {
    const tricky = fc.constantFrom(
      '#secret',
      "' + #secret + '",
      '#{1 + 1}',
      '${1}',
      'T(Math).PI',
      '%s%n',
      '$&$1',
      '\\',
    );
    const source = `{#text, 'k:' + #text, #text ?: '', T(String).format('%s', #text), '_'.replace('_', #text),
      T(String).join(',', #text), {a: #text}[a], {#text}.![#this][0], ''.concat(#text)}`;
    fc.assert(
      fc.property(fc.oneof(tricky, fc.string({ unit: 'binary' })), (text) => {
        expect(evaluate(source, { text, secret: 'leak' })).toEqual([text, `k:${text}`, ...Array(7).fill(text)]);
      }),
      { seed: 1, numRuns: 200 },
    );
  });

  it.each(['class', 'toString', 'size', 'a.b', 'Id', ''])('find nothing in a plain object under %p', (word) => {
    expect(evaluate('#plain[#word]', { plain: { id: 1, a: { b: 1 } }, word })).toBeNull();
  });

  it.each([
    '#secret - 1',
    '#secret > 1',
    '#secret ? 1 : 2',
    '{1}[#secret]',
    '#root[#secret]',
    'method[#secret]',
    "'a' matches #secret",
    "'a'.normalize(#secret)",
    'T(Integer).parseInt(#secret)',
    "T(String).format('%d', #secret)",
  ])('are not quoted by the error of %s', (source) => {
    const attempt = () => evaluate(source, { secret: 'hunter2(' });
    expect(attempt).toThrow(ExpressionError);
    expect(attempt).not.toThrow(/hunter2/);
  });
});
