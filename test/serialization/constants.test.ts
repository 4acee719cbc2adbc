import { runInThisContext } from 'node:vm';
import { transformSync as swc } from '@swc/core';
import { transformSync as esbuild } from 'esbuild';
import ts from 'typescript';
import { copierFor, freezeDeep, JsonSerializer, serializeWithin, UnknownClassError } from '../../src/serialization';

const serializer = new JsonSerializer();
const roundTrip = (value) => serializer.deserialize(serializer.serialize(value)) as typeof value;

const tsc = (target, options = {}) => {
  return (source) => ts.transpileModule(source, { compilerOptions: { target, ...options } }).outputText;
};
const COMPILERS = {
  'tsc for ES2022': tsc(ts.ScriptTarget.ES2022),
  'tsc with static blocks': tsc(ts.ScriptTarget.ES2022, { useDefineForClassFields: false }),
  'tsc for ES2021': tsc(ts.ScriptTarget.ES2021),
  'esbuild, minified': (source) => esbuild(source, { loader: 'ts', target: 'es2020', minify: true }).code,
  SWC: (source) => swc(source, { jsc: { target: 'es2020', parser: { syntax: 'typescript' } } }).code,
};

/** Each call makes a class of its own, as another process would. */
function define(source, compile = COMPILERS['tsc for ES2022']) {
  let type;
  runInThisContext(`(give) => { ${compile(`${source}; give(Role);`)}\n }`)((given) => (type = given));
  return type;
}
const listing = (type) => new JsonSerializer({ types: [type] });

describe.each(Object.entries(COMPILERS))('a constant compiled by %s', (_, compile) => {
  const members = 'static readonly USER = new Role("user"); static readonly ADMIN = new Role("admin");';
  const withName = 'private constructor(readonly name: string) {}';
  it.each([
    ['public fields', `class Role { ${members} ${withName} }`],
    ['no fields', `class Role { ${members} }`],
    ['a frozen instance', `class Role { ${members} constructor(readonly name: string) { Object.freeze(this); } }`],
    ['a frozen class', `class Role { ${members} ${withName} }; Object.freeze(Role)`],
    ['a private field', `class Role { ${members} #name; constructor(name) { this.#name = name; } }`],
    ['an arrow function', `class Role { ${members} ${withName} is = (other) => other === this; }`],
    ['a symbol', `class Role { ${members} id = Symbol(); }`],
    ['a built-in base', `class Role extends Set { ${members} }`],
    ['an alias', `class Role { ${members} static DEFAULT = Role.ADMIN; ${withName} }`],
    ['a body of its own', `class Role { static ADMIN = new (class extends Role { can() {} })(); }`],
    ['a subclass', `class Role {} class Admin extends Role {} Role.ADMIN = new Admin()`],
    ['a constructor that lists it', `class Role { constructor(name) { Role[name] = this; } } new Role("ADMIN")`],
  ])('is restored as itself with %s', (_, source) => {
    const Role = define(source, compile);
    const own = listing(Role);
    expect(own.deserialize(own.serialize(Role.ADMIN))).toBe(Role.ADMIN);
    expect(roundTrip([Role.ADMIN])[0]).toBe(Role.ADMIN);
  });

  it.each(['last', 'LAST'])('is not the instance that a constructor leaves in %s', (name) => {
    const Role = define(`class Role { constructor(readonly id) { Role.${name} = this; } }`, compile);
    const made = new Role(1);
    expect(roundTrip(made)).not.toBe(made);
    expect(roundTrip(made)).toEqual(made);
  });
});

describe('a constant', () => {
  class Level {
    static readonly LOW = new Level(1);
    static readonly High = new Level(2);
    static readonly top = new Level(3);
    top = false;
    constructor(readonly rank) {
      this.top = rank === 3;
    }
  }
  class Alarm {
    constructor(readonly level) {}
    get isHigh() {
      return this.level === Level.High;
    }
  }

  it('is restored under any name that its class gives it, wherever it stands', () => {
    const shared = { id: 1 };
    const [map, set, alarm, top, ...rest] = roundTrip([
      new Map([[Level.LOW, Level.High]]),
      new Set([Level.LOW]),
      new Alarm(Level.High),
      Level.top,
      shared,
      shared,
    ]);
    expect(map.get(Level.LOW)).toBe(Level.High);
    expect([set.has(Level.LOW), alarm.isHigh, top === Level.top, rest[0] === rest[1]]).toEqual([
      true,
      true,
      true,
      true,
    ]);
  });

  it('is not taken for an equal instance', () => {
    expect(roundTrip(new Level(1))).not.toBe(Level.LOW);
  });

  it('costs other instances nothing if a getter tells it from them', () => {
    class Money {
      static ZERO = new Money();
      get isZero() {
        return this === Money.ZERO;
      }
    }
    expect([roundTrip(Money.ZERO).isZero, roundTrip(new Money()).isZero]).toEqual([true, false]);
  });

  it('does not vouch for other instances, whose state is outside their class', () => {
    const codes = new WeakMap();
    class Country {
      static of = (code) => ((country) => (codes.set(country, code), country))(new Country());
      static UK = Country.of('uk');
      get code() {
        return codes.get(this);
      }
    }
    expect(roundTrip(Country.UK)).toBe(Country.UK);
    expect(() => roundTrip(Country.of('fr'))).toThrow('its code differs in a copy');
  });

  it('is restored in a value that is written in pieces', () => {
    const rows = Array.from({ length: 2000 }, () => ({ level: Level.LOW }));
    rows.forEach((row, at) => Object.assign(row, { next: rows[at + 1], previous: rows[at - 1] }));
    const { next } = roundTrip(rows[0]);
    expect(next.level).toBe(Level.LOW);
    expect(next.previous.next).toBe(next);
  });

  it('counts as its name against a limit on size', () => {
    class Table {
      static ALL = new Table();
      rows = 'x'.repeat(100_000);
    }
    const value = [Table.ALL, ...new Array(400).fill('a')];
    const limit = serializer.serialize(value).length;
    expect(serializeWithin(serializer, value, { limit, onNamesake() {} })).toHaveLength(limit);
  });

  it('stays itself in a quick copy, which still copies what holds it', () => {
    const text = serializer.serialize([new Alarm(Level.High), Level.High]);
    const copy = copierFor(serializer, text, serializer.deserialize(text)) as () => [Alarm, Level];
    expect(copy()[0]).not.toBe(copy()[0]);
    expect([copy()[0].isHigh, copy()[1] === Level.High]).toEqual([true, true]);
  });

  it('is never frozen, even if a decode function gave it', () => {
    class Unit {
      static METRE = new Unit();
      aliases = ['m'];
    }
    const value = { unit: Unit.METRE };
    expect(freezeDeep(value)).toBe(true);
    expect([value, Unit.METRE, Unit.METRE.aliases].map(Object.isFrozen)).toEqual([true, false, false]);
  });

  it("gives way to its class's encode and decode", () => {
    const own = new JsonSerializer({
      types: [{ type: Level, encode: ({ rank }) => rank, decode: (n) => new Level(n) }],
    });
    expect(own.serialize(Level.LOW)).toBe('{"$typed":{"$class":"Level","$encoded":1}}');
  });

  it('opens as a copy from an entry that has its fields, unless the class hides state', () => {
    const entry = '{"$typed":{"$class":"Role","name":"admin"}}';
    const Role = define('class Role { static ADMIN = new Role(); name = "admin" }');
    expect(listing(Role).deserialize(entry)).toStrictEqual(Role.ADMIN);
    const hiding = listing(define('class Role { static ADMIN = new Role(); #name }'));
    expect(() => hiding.deserialize(entry)).toThrow(UnknownClassError);
  });
});

describe('a static variable', () => {
  const PUBLIC = 'constructor(readonly id) {}';
  const PRIVATE = '#id; constructor(id) { this.#id = id; }';
  const SHOWN = `${PRIVATE} get id() { return this.#id; }`;

  function holding(members, name, id) {
    const Role = define(`class Role { ${members} }`);
    Role[name] = new Role(id);
    return Role;
  }

  it.each([
    ['current', PUBLIC],
    ['current', `static current = null; ${PUBLIC}`],
    ['CURRENT', `static use(role) { this.CURRENT = role; } ${PUBLIC}`],
  ])('such as %s is stored as a copy', (name, members) => {
    const Role = holding(members, name, 1);
    expect(roundTrip(Role[name])).not.toBe(Role[name]);
  });

  it('makes a miss once it has changed, and is stored as a copy from then on', () => {
    const Role = holding(PUBLIC, 'CURRENT', 1);
    const text = serializer.serialize(Role.CURRENT);
    Role.CURRENT = new Role(1);
    expect(() => serializer.deserialize(text)).toThrow(UnknownClassError);
    expect(roundTrip(Role.CURRENT)).not.toBe(Role.CURRENT);
  });

  it.each([PUBLIC, SHOWN, `#other; ${PUBLIC}`])('makes a miss where it holds other state: %s', (members) => {
    const [Here, Alike, Other] = [1, 1, 2].map((id) => holding(members, 'CURRENT', id));
    const text = listing(Here).serialize(Here.CURRENT);
    expect(listing(Alike).deserialize(text)).toBe(Alike.CURRENT);
    expect(() => listing(Other).deserialize(text)).toThrow(UnknownClassError);
  });

  it.each([
    ['a field', (role) => (role.id = 2)],
    ['a list', (role) => role.id.list.push(2)],
    ['a set', (role) => role.id.set.add(2)],
    ['a date', (role) => role.id.date.setTime(2)],
  ])('makes a miss once %s in it has changed, unless it is read-only', (_, change) => {
    const [Open, Frozen] = [1, 2].map(() =>
      holding(PUBLIC, 'CURRENT', { list: [], set: new Set(), date: new Date(1) }),
    );
    const [open, frozen] = [Open, Object.freeze(Frozen)].map((Role) => {
      const text = listing(Role).serialize(Role.CURRENT);
      change(Role.CURRENT);
      return () => listing(Role).deserialize(text);
    });
    expect(open).toThrow(UnknownClassError);
    expect(frozen()).toBe(Frozen.CURRENT);
  });

  it('does not lead from one constant to another', () => {
    const source = `class Role { static CURRENT = new Role(); static ADMIN = Role.CURRENT; static USER = new Role(); #id }`;
    const [Here, There] = [define(source), define(source)];
    There.CURRENT = There.USER;
    expect(() => listing(There).deserialize(listing(Here).serialize(Here.ADMIN))).toThrow(UnknownClassError);
  });

  it.each([
    ['current', `static current = new Role(0); ${PRIVATE}`],
    ['CURRENT', `static CURRENT; ${PRIVATE}`],
  ])('such as %s is refused if nothing shows its state, until its class is frozen', (name, members) => {
    const Role = holding(members, name, 1);
    expect(() => serializer.serialize(Role[name])).toThrow('with hidden state');
    expect(roundTrip(Object.freeze(Role)[name])).toBe(Role[name]);
  });
});

it('opens a constant that has filled in a field since this process first met it', () => {
  const source = 'class Role { static ADMIN = new Role(); label() { return (this.text ??= "Admin"); } }';
  const [Here, There] = [define(source), define(source)];
  listing(Here).serialize(Here.ADMIN);
  for (const Role of [Here, There]) Role.ADMIN.label();
  expect(listing(Here).deserialize(listing(There).serialize(There.ADMIN))).toBe(Here.ADMIN);
});
