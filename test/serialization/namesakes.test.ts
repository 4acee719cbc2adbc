import { setFlagsFromString } from 'node:v8';
import { runInNewContext } from 'node:vm';
import { MemoryCacheManager } from 'hotspring';
import { JsonSerializer, UnknownClassError } from '../../src/serialization';
import { eventually } from '../support';
import { inNodeRealm } from './values';

const serializer = new JsonSerializer();
const store = (type, own = serializer) => own.serialize(new type());
const classIn = (text, own = serializer) => Object.getPrototypeOf(own.deserialize(text)).constructor;
const define = (name, body = '') => inNodeRealm(`class ${name} { ${body} }`);

/** A serializer that has met no class, as in another process. */
function elsewhere(): JsonSerializer {
  let fresh;
  jest.isolateModules(() => void (fresh = new (jest.requireActual('../../src/serialization').JsonSerializer)()));
  return fresh;
}

/** As Sequelize's `Model.schema()`. */
function schema(base, tenant) {
  const variant = class extends base {};
  return Object.assign(Object.defineProperty(variant, 'name', { value: base.name }), { tenant });
}

describe('two classes with one name', () => {
  it.each([
    ['other code', define('Left', 'a() {}'), define('Left', 'b() {}')],
    ['the same code', define('Twin'), define('Twin')],
    ['a minified name', define('t'), define('t')],
  ])('each come back as themselves: %s', (_, first, second) => {
    const early = store(first);
    const texts = [store(second), store(first)];
    expect(texts.map((text) => classIn(text))).toEqual([second, first]);
    // Another process may have meant either by it.
    expect(() => classIn(early)).toThrow(UnknownClassError);
  });

  it('come back as themselves from the one value in which they are first met', () => {
    const types = [define('Both'), define('Both')];
    const copies = serializer.deserialize(serializer.serialize(types.map((type) => new type()))) as object[];
    expect(copies.map((copy) => copy.constructor)).toEqual(types);
  });

  it('are shared with a process that met them in another order, if their code differs', () => {
    const other = elsewhere();
    const [mine, theirs] = [0, 1].map(() => [define('Order', 'a() {}'), define('Order', 'b() {}')]);
    for (const type of mine) store(type);
    for (const type of theirs.toReversed()) store(type, other);
    expect(mine.map((type) => classIn(store(type), other))).toEqual(theirs);
  });

  it('are a miss in another process, if their code is the same', () => {
    const other = elsewhere();
    const mine = [define('Same'), define('Same')];
    for (const type of mine) store(type);
    for (const type of [define('Same'), define('Same')]) store(type, other);
    for (const type of mine) expect(() => classIn(store(type), other)).toThrow('has not stored or registered');
  });

  it('leave the name to the one that is registered', () => {
    const [listed, unlisted] = [define('Listed'), define('Listed')];
    const own = new JsonSerializer({ types: [listed] });
    expect(classIn(store(unlisted, own), own)).toBe(unlisted);
    expect(store(listed, own)).toBe('{"$typed":{"$class":"Listed"}}');
    expect(classIn(store(listed, own), own)).toBe(listed);
  });

  it('may both be registered, if a minifier named them', () => {
    const types = [define('e', 'a() {}'), define('e', 'b() {}')];
    const own = new JsonSerializer({ types });
    expect(types.map((type) => classIn(store(type, own), own))).toEqual(types);
    expect(() => classIn('{"$typed":{"$class":"e"}}', own)).toThrow(UnknownClassError);
  });

  it('are not mistaken once the first has been collected', async () => {
    setFlagsFromString('--expose-gc');
    const collect = runInNewContext('gc');
    let collected = false;
    const registry = new FinalizationRegistry(() => (collected = true));
    const text = (() => {
      const type = class Gone {};
      registry.register(type.prototype, 0);
      return store(type);
    })();
    await eventually(() => (collect(), expect(collected).toBe(true)));
    // Each registry is cleaned in a task of its own.
    for (let turn = 0; turn < 5; turn++) await new Promise(setImmediate);
    const next = class Gone {};
    expect(classIn(store(next))).toBe(next);
    expect(() => classIn(text)).toThrow(UnknownClassError);
  });
});

describe("a subclass under its base's name", () => {
  it.each([
    ['with a static for each tenant', (tenant) => schema(define('Model'), tenant)],
    [
      'with nothing of its own',
      () => Object.defineProperty(class extends define('Bare') {}, 'name', { value: 'Bare' }),
    ],
    [
      'made by a static method',
      (tenant) => define('Made', 'static of(t) { return class Made extends this { static t = t; a() {} } }').of(tenant),
    ],
  ])('is a miss in a process that knows only another: %s', (_, make) => {
    const [other, mine] = [elsewhere(), make('a')];
    store(make('b'), other);
    expect(classIn(store(mine))).toBe(mine);
    expect(() => classIn(store(mine), other)).toThrow('has not stored or registered');
  });

  it('is an ordinary class if a decorator made it', () => {
    const stamped = class extends define('Stamped') {
      stamp() {}
    };
    Object.defineProperty(stamped, 'name', { value: 'Stamped' });
    expect(store(stamped)).toBe('{"$typed":{"$class":"Stamped"}}');
  });
});

it.each(['Id', 'Tag', 'Customer'])('stores the only class named %s under that name', (name) => {
  expect(store(define(name))).toBe(`{"$typed":{"$class":"${name}"}}`);
});

describe('a cache', () => {
  let warn;
  beforeEach(() => void (warn = jest.spyOn(console, 'warn').mockImplementation()));
  afterEach(() => warn.mockRestore());

  it('goes on caching through hot reloads, and warns once', async () => {
    const cache = new MemoryCacheManager().getCache('users');
    for (const [key, body] of ['a() {}', 'b() {}', 'b() {}', 'a() {}'].entries()) {
      const type = define('Reloaded', body);
      const load = jest.fn(() => new type());
      for (let call = 0; call < 3; call++) expect(await cache.getOrLoad(`${key}`, load)).toBeInstanceOf(type);
      expect(load).toHaveBeenCalledTimes(1);
    }
    expect(warn.mock.calls).toEqual([[expect.stringMatching(/"users".*Reloaded.*a unique name.*value-class-name/)]]);
  });

  it('says nothing of minified classes that their code tells apart', async () => {
    const cache = new MemoryCacheManager().getCache('users');
    for (const type of [define('n', 'a() {}'), define('n', 'b() {}')]) {
      await cache.put('key', new type());
      expect((await cache.get('key'))?.value).toBeInstanceOf(type);
    }
    expect(warn).not.toHaveBeenCalled();
  });
});
