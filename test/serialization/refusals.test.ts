import { Readable } from 'node:stream';
import { runInThisContext } from 'node:vm';
import { transformSync as swc } from '@swc/core';
import { transformSync as esbuild } from 'esbuild';
import ts from 'typescript';
import { argumentsText } from '../../src/keys';
import { JsonSerializer, SerializationError } from '../../src/serialization';
import { inNodeRealm, nested, thrownBy } from './values';

const serializer = new JsonSerializer();
const refusalOf = (value) => thrownBy(() => serializer.serialize(value));
const getter = { get: () => 1, enumerable: true };

describe('a value that cannot be restored', () => {
  it.each([
    ['is a function', () => 1],
    ['is a symbol', Symbol()],
    ['is a promise', Promise.resolve()],
    ['is a promise', inNodeRealm('Promise.resolve()')],
    ['is a stream', Readable.from([])],
    ['is a generator', (function* () {})()],
    ['is a generator', (async function* () {})()],
    ['is a proxy', new Proxy({}, {})],
    ['is an instance of WeakMap with native internal state', new WeakMap()],
    ['is an instance of Number with native internal state', Object(1)],
    ['is an instance of Map Iterator whose prototype belongs to no class', new Map().keys()],
    ['is an object whose prototype belongs to no class', Object.create({ inherited: 1 })],
    ['is an imitation of Date', Object.create(Date.prototype)],
    ['is an instance of Buffer with properties of its own', Object.assign(Buffer.alloc(1), { note: 1 })],
    ['has a symbol-keyed property', { [Symbol()]: 1 }],
    ['has a symbol-keyed property', Object.assign([], { [Symbol()]: 1 })],
  ])('is refused with its path and a fix: it %s', (problem, part) => {
    const error = refusalOf({ items: [0, { part }] });
    expect(error).toBeInstanceOf(SerializationError);
    expect(error.message).toContain(`result.items[1].part ${problem}, so it cannot be stored. `);
    expect(error.message).toMatch(/Leave it out|register its class|[Rr]eturn (its|plain)/);
  });

  it.each([
    ['result.total', Object.defineProperty({}, 'total', getter)],
    ['result[0]', Object.defineProperty([0], 0, getter)],
    ['result[250]', Object.defineProperty(new Array(300).fill(0), 250, getter)],
    ['result[0]', Object.defineProperty([0], 0, { set: () => {}, enumerable: true })],
  ])('is refused for an accessor at %s', (path, value) => {
    expect(refusalOf(value).message).toContain(`${path} is a getter or setter`);
  });

  it('is found inside collections and under odd names', () => {
    const value = { 'a b': new Map([['k', new Set([1, Symbol()])]]) };
    expect(refusalOf(value).message).toContain('result["a b"].values()[0].values()[1] is a symbol');
  });

  it('is refused rather than replaced by its toJSON', () => {
    expect(refusalOf({ secret: 'hunter2', toJSON: () => 1 }).message).toMatch(/^result\.toJSON is a function/);
  });
});

describe('the depth limit', () => {
  it.each([
    ['objects', (inner) => ({ inner })],
    ['arrays', (inner) => [inner]],
    ['maps', (inner) => new Map([[1, inner]])],
  ])('lets 500 levels of %s through and refuses more, in a short message', (_, wrap) => {
    const text = serializer.serialize(nested(500, wrap));
    expect(serializer.serialize(serializer.deserialize(text))).toBe(text);
    for (const depth of [501, 100_000]) {
      const { message } = refusalOf(nested(depth, wrap));
      expect(message).toContain('is nested more than 500 levels deep');
      expect(message.length).toBeLessThan(250);
    }
  });
});

const tsc = (target) => (source) => ts.transpileModule(source, { compilerOptions: { target } }).outputText;
const swcTo = (minify) => (source) =>
  swc(source, { minify, jsc: { target: 'es2020', minify: minify ? { compress: true, mangle: true } : undefined } })
    .code;

describe.each([
  ['no compiler', (source) => source],
  ['tsc for ES2021', tsc(ts.ScriptTarget.ES2021)],
  ['tsc for ES2015', tsc(ts.ScriptTarget.ES2015)],
  ['esbuild', (source) => esbuild(source, { target: 'es2020' }).code],
  ['esbuild, minified', (source) => esbuild(source, { target: 'es2020', minify: true, format: 'iife' }).code],
  ['SWC', swcTo(false)],
  ['SWC, minified', swcTo(true)],
])('a class compiled by %s', (_, compile) => {
  function instanceOf(body) {
    const code = compile(`class Account { ${body} } give(Account);`);
    let type;
    runInThisContext(`(give) => { ${code}\n }`)((given) => (type = given));
    return new type();
  }

  it.each([
    ['field', '#pin = 1; pin() { return this.#pin; }'],
    ['field with no first value', '#pin; pin(value) { return (this.#pin ??= value); }'],
    ['method', '#check() { return this; } check() { return this.#check(); }'],
  ])('is refused for a private %s, as a value and as an argument', (_, body) => {
    const account = instanceOf(body);
    expect(refusalOf({ account }).message).toMatch(
      /^result\.account is an instance of .+ with hidden state.*types: \[\{ type, (name, )?encode, decode \}\]/,
    );
    expect(() => argumentsText([{ account }])).toThrow(/^argument 0 \(\.account\) is .* with hidden state/);
  });

  it.each([
    ['public fields', 'id = 1; tags = new Map(); tag(name) { this.tags.set(name, this); }'],
    ['a # in its text', 'id = 1; colour() { return "this.#fff"; }'],
    ['a static private field', 'id = 1; static #count = 0; static next() { return Account.#count++; }'],
  ])('is stored with %s', (_, body) => {
    const account = instanceOf(body);
    Object.defineProperty(account.constructor, 'name', { value: 'Account' });
    const own = new JsonSerializer({ types: [account.constructor] });
    const copy = own.deserialize(own.serialize(account));
    expect(copy).toBeInstanceOf(account.constructor);
    expect(copy).toMatchObject({ id: 1 });
  });
});

describe('hidden state', () => {
  it('is found in a base class', () => {
    const Base = inNodeRealm('class Base { #pin = 1 }');
    class Derived extends Base {}
    expect(refusalOf(new Derived()).message).toContain('an instance of Derived with hidden state');
  });

  it('is found in a function that an instance holds, as decimal libraries do', () => {
    class Decimal {
      constructor() {
        this.constructor = Decimal;
      }
    }
    expect(refusalOf({ price: new Decimal() }).message).toMatch(
      /^result\.price is an instance of Decimal with a function at \.constructor.*register its class/,
    );
  });

  it('is found in a WeakMap written by hand', () => {
    const pins = new WeakMap();
    class Card {
      constructor() {
        pins.set(this, 1);
      }
    }
    expect(refusalOf(new Card()).message).toContain('an instance of Card with hidden state');
  });
});
