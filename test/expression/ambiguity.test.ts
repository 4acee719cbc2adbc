import { ExpressionError, type KeyContext, parseExpression } from '../../src/expression';

function keyOf(source, named, target = {}) {
  const context: KeyContext = { args: Object.values(named), target, methodName: 'find', caches: [], types: {} };
  const key = parseExpression(source).bindKey({ names: Object.keys(named), rest: false })(context);
  return { key, ambiguity: context.ambiguity };
}

describe('a key that reads an absent property', () => {
  it.each([
    "'user:' + #user.idd",
    "'user:' + #user?.idd",
    "'user:' + #user['idd']",
    "'user:' + #user[idd]",
    "'user:' + #user.getIdd()",
    "'user:' + {#user}.![idd]",
    "'user:' + #user.idd ?: 'none'",
    "'user:' + (#user.nick ?: #user.idd)",
  ])('keeps its text, names the property and tells objects apart: %s', (source) => {
    const [first, again, second] = [1, 1, 2].map((id) => keyOf(source, { user: { id } }));
    expect(first).toEqual({ key: 'user:null', ambiguity: { property: 'idd', variant: expect.stringMatching(/./) } });
    expect(again).toEqual(first);
    expect(second.ambiguity.variant).not.toBe(first.ambiguity.variant);
  });

  it('tells apart every object that it read, and names the first property', () => {
    const ambiguity = [
      [1, 1],
      [1, 2],
      [2, 1],
    ].map(([a, b]) => keyOf('{#a.x, #b.y}', { a: { a }, b: { b } }).ambiguity);
    expect(new Set(ambiguity.map(({ variant }) => variant)).size).toBe(3);
    expect(ambiguity[0].property).toBe('x');
  });

  it.each(['{#a.x, #b.y}', '{#b.x, #a.y}'])('has no variant if one object has no faithful text: %s', (source) => {
    expect(keyOf(source, { a: { load() {} }, b: {} }).ambiguity).toStrictEqual({ property: 'x', variant: undefined });
  });

  it.each([
    "#user.idd ?: 'none'",
    "#user.idd ?: #user.nick ?: 'none'",
    "(true ? #user.idd : 1) ?: 'none'",
    "#user.idd == null ? 'none' : #user.idd",
    "null != #user.idd ? #user.idd : 'none'",
    '{#user.empty, #user.unset, #user.Unset, #user.getUnset(), #user.boss, #user.getBoss()}',
    "{#user[#word], #user.get('idd'), #map['idd'], #map.empty, #nobody?.idd}",
  ])('finds no ambiguity in %s', (source) => {
    const user = { id: 1, empty: null, unset: undefined, getBoss: () => null };
    const named = { user, word: 'idd', map: new Map([['empty', null]]), nobody: null };
    expect(keyOf(source, named).ambiguity).toBeUndefined();
  });

  it('forgets the ambiguity at the next evaluation, and only a key has one', () => {
    const context: KeyContext = { args: [{}], target: {}, methodName: 'find', caches: [], types: {} };
    const expression = parseExpression('#p0.id');
    expression.bind(undefined)(context);
    expect(context.ambiguity).toBeUndefined();
    expression.bindKey(undefined)(context);
    expect(context.ambiguity.property).toBe('id');
    context.args = [{ id: 1 }];
    expression.bindKey(undefined)(context);
    expect(context.ambiguity).toBeUndefined();
  });
});

describe('a key that turns values into text', () => {
  it("tells null from 'null'", () => {
    const calls = [
      [null, null],
      ['null', null],
      [null, 'null'],
      ['null', 'null'],
    ];
    const keys = calls.map(([a, b]) => keyOf("#a + ':' + #b", { a, b }));
    expect(keys.map(({ key }) => key)).toEqual(calls.map(() => 'null:null'));
    expect(keys[0].ambiguity).toBeUndefined();
    expect(new Set(keys.map(({ ambiguity }) => ambiguity?.variant)).size).toBe(4);
    expect(keys[1].ambiguity.property).toBeUndefined();
  });

  it.each(["'list:' + #query", '#query.toString()'])('keeps the order of a sort: %s', (source) => {
    const [one, other] = [
      { a: 1, b: -1 },
      { b: -1, a: 1 },
    ].map((sort) => keyOf(source, { query: { sort } }));
    expect(one.key).toBe(other.key);
    expect(one.ambiguity.variant).not.toBe(other.ambiguity.variant);
    expect(keyOf(source, { query: { a: 2, b: 1 } }).ambiguity).toBeUndefined();
  });

  it("reports a cycle in the language's own words", () => {
    const query = {};
    expect(() => keyOf("'k' + #query", { query: Object.assign(query, { query }) })).toThrow(ExpressionError);
  });
});

describe('an expression', () => {
  it.each(['#name', '#p0.name.trim()', '#result.name', '{#a, 1}', "#a ?: 'x'", '#root.args[0]', 'args[0]'])(
    'is verbatim: %s',
    (source) => expect(parseExpression(source).verbatim).toBe(true),
  );

  it.each(["'Users.find:1'", "'Users.find:' + #id", '#root.target.keyOf(#id)', "{'a', #id}", '{}', 'methodName'])(
    'has text of its own: %s',
    (source) => expect(parseExpression(source).verbatim).toBe(false),
  );
});

describe("the target's static members", () => {
  class Base {
    static REGION = 'eu';

    static describe() {
      return this.name;
    }
  }

  class Users extends Base {
    static PREFIX = 'user:';
    static NOTHING = null;
    static shadowed = 'static';
    static unset = 'static';
    shadowed = 'own';
    unset = null;

    static get computed() {
      return 'got';
    }

    static getVersion() {
      return 2;
    }

    static keyOf(id) {
      return `${this.PREFIX}${id}`;
    }

    static both() {
      return 'static';
    }

    both() {
      return 'own';
    }
  }

  it.each([
    ['#root.target.PREFIX + #id', 'user:1'],
    ['target.REGION', 'eu'],
    ['target.computed', 'got'],
    ['target.version', 2],
    ['target.getComputed()', 'got'],
    ['target.keyOf(#id)', 'user:1'],
    ['target.describe()', 'Users'],
    ['target.describe', 'Users'],
    ['target.NOTHING', null],
    ['{target.shadowed, target.getShadowed(), target.both(), target.unset}', ['own', 'own', 'own', null]],
  ])('are reached by %s', (source, key) => {
    expect(keyOf(source, { id: 1 }, new Users())).toEqual({ key, ambiguity: undefined });
  });

  it.each(['target.name', 'target.length', 'target.getName()', 'target.call', '#other.PREFIX'])(
    'do not include %s',
    (source) => expect(keyOf(source, { other: new Users() }, new Users()).key).toBeNull(),
  );

  it("do not include Object's, or a way to the prototype", () => {
    expect(keyOf('target.keys', {}, {}).key).toBeNull();
    expect(() => keyOf('target.prototype', {}, new Users())).toThrow(ExpressionError);
    expect(() => keyOf('target.Prototype', {}, new Users())).toThrow(ExpressionError);
    expect(() => keyOf('target.getPrototype()', {}, new Users())).toThrow(ExpressionError);
  });
});
