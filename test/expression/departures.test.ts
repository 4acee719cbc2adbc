import { runInNewContext } from 'node:vm';
import { ExpressionError, parseExpression, toBoolean } from '../../src/expression';
import { evaluate, evaluateCase } from './evaluate';

describe('departures from Spring', () => {
  it.each([
    ['#user.nope', null],
    ['#user.getNope()', null],
    ['#user.class', null],
    ['#missing ? 1 : 2', 2],
    ['!#user.nope', true],
    ['#missing or true', true],
    ['7 / 2', 3.5],
    ['1 / 0', Infinity],
    ["'' + 2.0", '2'],
    ['2147483647 + 1', 2147483648],
    ['#id === 42', true],
    ['#ids !== {3, 1, 2}', true],
    ['#user.nope === undefined', true],
    ["#empty ?? 'x'", ''],
    ["#missing ?? 'x'", 'x'],
    ['#price.toFixed(2)', '19.50'],
    ['#name.slice(-2)', 'ne'],
    ['#ids.includes(2)', true],
    ["#ids.join('-')", '3-1-2'],
    ["#filters.has('lang')", true],
    ['#filters.genre', 'sf'],
    ["#user.address.get('city')", 'Oslo'],
    ['#user.address.keySet().size()', 2],
  ])('%s', (source, expected) => {
    expect(evaluateCase(source)).toBe(expected);
  });

  it('counts null as false, but has no truthiness', () => {
    expect([null, undefined, false, 'no', true, 'true'].map(toBoolean)).toEqual([
      false,
      false,
      false,
      false,
      true,
      true,
    ]);
    for (const value of [0, 1, 'Dune', [], {}]) expect(() => toBoolean(value)).toThrow(/true or false is needed/);
  });
});

describe("JavaScript's values", () => {
  class User {
    #name = 'Ada';
    get name() {
      return this.#name;
    }
    getCode() {
      return 7;
    }
    greet(word) {
      return `${word} ${this.#name}`;
    }
    explode() {
      throw new RangeError('own');
    }
  }

  it('reads accessors and getter methods, and calls methods', () => {
    const source = "{#user.name, #user.getName(), #user.code, #user.greet('Hi')}";
    expect(evaluate(source, { user: new User() })).toEqual(['Ada', 'Ada', 7, 'Hi Ada']);
  });

  it("lets the error of a value's own method through", () => {
    expect(() => evaluate('#user.explode()', { user: new User() })).toThrow(new RangeError('own'));
  });

  it('keeps big whole numbers exact', () => {
    const named = { id: 2n ** 63n };
    expect(evaluate("'' + (#id + 1)", named)).toBe('9223372036854775809');
    expect(evaluate('#id == 9223372036854775808', named)).toBe(true);
    expect(() => evaluate('#id / 0', named)).toThrow(ExpressionError);
  });

  it('knows the dates, sets, maps and objects of another realm', () => {
    const named = runInNewContext(
      "({ at: new Date(5), set: new Set([1]), map: new Map([['a', 2]]), plain: { b: 3 } })",
    );
    expect(evaluate("#at + '|' + #set + '|' + #map + '|' + #plain", named)).toBe(
      '1970-01-01T00:00:00.005Z|1|{a=2}|{"b":3}',
    );
  });

  it('compares dates by their time', () => {
    const named = { a: new Date(1), b: new Date(1), c: new Date(2) };
    expect(evaluate('#a == #b and #a < #c and #c.after(#a)', named)).toBe(true);
  });

  it('gives equal data one text, and different data another', () => {
    const text = (filter) => evaluate("'' + #filter", { filter });
    expect(text({ a: 1, b: 2 })).toBe(text({ b: 2, a: 1 }));
    expect(new Set([{ a: 1 }, { a: '1' }, { a: 1n }, { a: [1] }, { a: null }, {}].map(text)).size).toBe(6);
  });

  it.each([[new User()], [() => 1], [Symbol('a')], [Promise.resolve(1)]])('refuses to print %p', (value) => {
    expect(() => evaluate("'k' + #value", { value })).toThrow(/without losing data/);
  });
});

describe('T(name)', () => {
  class Slugs {
    static of(text) {
      return text.toLowerCase();
    }
  }
  const types = { Slugs, Status: { OPEN: 'open' }, Math: { max: () => 'mine' } };

  it.each([
    ["T(Slugs).of('A')", 'a'],
    ["T(com.example.Slugs).of('A')", 'a'],
    ['T(Status).OPEN', 'open'],
    ['#slugs instanceof T(Slugs)', true],
    ['T(Math).max(1, 2)', 'mine'],
    ['T(java.lang.Math).max(1, 2)', 2],
  ])('%s', (source, expected) => {
    expect(evaluate(source, { slugs: new Slugs() }, { types })).toBe(expected);
  });

  it('says where an unknown helper goes', () => {
    expect(() => evaluate('T(Other).of()')).toThrow(/T\(Other\).*@EnableCaching\(\{ types \}\)/);
  });
});

describe('variables', () => {
  const compiled = (...names) => ({ names, rest: false, compiled: true });
  const run = (source, parameters, args, aliases?) => parseExpression(source).bind(parameters, aliases)({ args });

  it('refuses an unknown name before any call, and lists the known ones', () => {
    expect(() => parseExpression('false and #userId').bind(compiled('id', 'page'))).toThrow(
      /^names no parameter\. This method has: id, page\.$/,
    );
  });

  it('refuses a position that the method lacks', () => {
    expect(() => parseExpression('#p1').bind(compiled('id'))).toThrow(/This method has: id/);
  });

  it('refuses a name that is also another position', () => {
    expect(() => parseExpression('#p1').bind(compiled('p1', 'p2'))).toThrow(/Write #root\.args\[n\]/);
  });

  it('takes an omitted argument for null', () => {
    const source = '{#page, #p1, #root.args[1]}';
    expect(run(source, compiled('id', 'page'), [1])).toEqual([null, null, null]);
    expect(() => run('args[2]', compiled('id', 'page'), [1])).toThrow(/out of range/);
  });

  it('uses an alias only where no parameter has that name', () => {
    expect(run('#id', compiled('ids'), ['a'], { id: 0 })).toBe('a');
    expect(run('#id', undefined, ['a'], { id: 0 })).toBe('a');
    expect(run('#id', compiled('ids', 'id'), ['a', 'b'], { id: 0 })).toBe('b');
  });

  it('tells whether names or the result are used', () => {
    expect(parseExpression("#p0 + #a1 + #root.methodName + '#id #result'")).toMatchObject({
      usesNames: false,
      usesResult: false,
    });
    expect(parseExpression('#ids.?[#this == #result]')).toMatchObject({ usesNames: true, usesResult: true });
  });

  it('reads the result only when evaluation reaches it', () => {
    const scope = {
      args: [true],
      get result() {
        throw new Error('not yet');
      },
    };
    expect(parseExpression('#p0 or #result').bind(undefined)(scope)).toBe(true);
  });
});
