import { deepStrictEqual } from 'node:assert';
import fc from 'fast-check';
import { JsonSerializer } from '../../src/serialization';
import { inNodeRealm, lookalikes, nested, objectsIn, Point, primitives, SEEDED, treesOf } from './values';

const serializer = new JsonSerializer();
// eslint-disable-next-line @typescript-eslint/no-explicit-any
const restored = (value): any => serializer.deserialize(serializer.serialize(value));

describe('a round trip', () => {
  it('gives an equal value of the same types, with no object in common', () => {
    const property = fc.property(treesOf(primitives), (value) => {
      const copy = restored(value);
      deepStrictEqual(copy, value);
      const originals = objectsIn(value);
      expect([...objectsIn(copy)].filter((object) => originals.has(object))).toEqual([]);
    });
    fc.assert(property, { ...SEEDED, numRuns: 2000 });
  });

  it('survives UTF-8, and keeps the order of properties and members', () => {
    const property = fc.property(treesOf(primitives), (value) => {
      const text = serializer.serialize(value);
      expect(serializer.serialize(serializer.deserialize(Buffer.from(text)))).toBe(text);
    });
    fc.assert(property, SEEDED);
  });

  it('keeps any graph of shared objects and cycles', () => {
    const links = fc.array(fc.tuple(fc.nat(5), fc.constantFrom('b', 'a', '2', '1', '$ref'), fc.nat(5)));
    const property = fc.property(links, (edges) => {
      const nodes = [{}, {}, [], new Point(1, 2), new Map(), new Set()];
      for (const [from, name, to] of edges) {
        const node = nodes[from];
        if (node instanceof Map) node.set(nodes[to], name);
        else if (node instanceof Set) node.add(nodes[to]);
        else node[name] = nodes[to];
      }
      const linksOf = (all) =>
        all.map((node) => (node.size ? [...node.keys()] : Object.values(node)).map((to) => all.indexOf(to)));
      expect(linksOf(restored(nodes))).toEqual(linksOf(nodes));
    });
    fc.assert(property, SEEDED);
  });

  it.each([
    ['falsy values', [false, 0, '', null, undefined, -0, NaN, 0n]],
    ['a Date beside a string that looks like one', [new Date(0), new Date(0).toISOString()]],
    ['an undefined property', { a: undefined }],
    ['an object with no prototype', Object.assign(Object.create(null), { a: 1 })],
    ['an array with holes', Object.assign(new Array(3), { 1: 'b' })],
    ['an array with a named property', Object.assign([1], { total: 9 })],
    ['a long array with a hole', new Array(300).fill(1, 0, 299)],
    ['a long array with a named property', Object.assign(new Array(300).fill(1), { total: 9 })],
    ['a Map with a property', Object.assign(new Map([[1, 2]]), { total: 9 })],
    ['a view of part of a buffer', new Int16Array([1, -2, 3]).subarray(1)],
    ['other binary types', [new BigInt64Array([-1n]), new DataView(new ArrayBuffer(2)), new ArrayBuffer(3)]],
    ['search parameters', new URLSearchParams('a=1&a=2')],
    ['a RegExp that has matched', Object.assign(/a/g, { lastIndex: 2 })],
    ['500 levels of objects', nested(500)],
  ])('restores %s', (_, value) => {
    deepStrictEqual(restored(value), value);
  });

  it('restores an invalid Date', () => {
    expect(restored(new Date(NaN)).getTime()).toBeNaN();
  });

  it('restores an error with its message, stack, cause and fields', () => {
    const error = Object.assign(new RangeError('Too far', { cause: new Error('Why') }), { code: 7 });
    const copy = restored(error);
    expect(copy).toBeInstanceOf(RangeError);
    expect([copy.message, copy.stack, copy.cause.message]).toEqual(['Too far', error.stack, 'Why']);
    expect(Object.entries(copy)).toEqual([['code', 7]]);
  });

  it.each([
    ['an object', { a: 1 }, 'columns'],
    ['an array', [1], 'columns'],
    ['a long array', new Array(300).fill(1), 'columns'],
    ['an array, as an element', [1], '0'],
  ])('keeps a non-enumerable property of %s', (_, value, name) => {
    const property = { value: 'hidden', enumerable: false, writable: true, configurable: true };
    Object.defineProperty(value, name, property);
    expect(Object.getOwnPropertyDescriptor(restored(value), name)).toEqual(property);
  });

  it('does not fill in a huge sparse array', () => {
    const copy = restored(Object.assign([], { 4_000_000_000: 1 }));
    expect([copy.length, Object.keys(copy)]).toEqual([4_000_000_001, ['4000000000']]);
  });

  it('writes an object once, however many paths lead to it', () => {
    expect(serializer.serialize(nested(200, (inner) => [inner, inner])).length).toBeLessThan(5000);
  });

  it('takes Dates made under fake timers for Dates', () => {
    jest.useFakeTimers({ now: 5 });
    try {
      expect(serializer.serialize(new Date())).toBe('{"$typed":{"$Date":"1970-01-01T00:00:00.005Z"}}');
    } finally {
      jest.useRealTimers();
    }
  });

  it("restores values from Node's own realm", () => {
    const source = '{ at: new Date(0), map: new Map([[1, new Set([/a/])]]), list: [new Int8Array(1)] }';
    const value = inNodeRealm(source);
    expect(value.at).not.toBeInstanceOf(Date);
    deepStrictEqual(restored(value), {
      at: new Date(0),
      map: new Map([[1, new Set([/a/])]]),
      list: [new Int8Array(1)],
    });
    expect(serializer.serialize(inNodeRealm('{ a: [1] }'))).toBe('{"a":[1]}');
  });
});

describe('data that looks like markers', () => {
  it('stays data, alone and beside a real marker', () => {
    const property = fc.property(treesOf(lookalikes, false), (value) => {
      deepStrictEqual(restored(value), value);
      deepStrictEqual(restored([value, 1n]), [value, 1n]);
    });
    fc.assert(property, SEEDED);
  });

  it('stays data when it is a whole entry of ours', () => {
    const text = serializer.serialize(new Point(new Date(0), 1n));
    expect(restored(text)).toBe(text);
    expect(restored(JSON.parse(text))).toEqual(JSON.parse(text));
  });

  it.each(['{"__proto__":{"admin":true}}', '{"__proto__":{"admin":true},"$x":1}'])(
    'keeps the prototype: %s',
    (json) => {
      const [copy] = restored([JSON.parse(json), 1n]);
      expect(Object.getPrototypeOf(copy)).toBe(Object.prototype);
      expect(JSON.stringify(copy)).toBe(json);
    },
  );
});

describe('the stored format', () => {
  it('is ordinary JSON for plain data', () => {
    const property = fc.property(fc.json(), (json) => {
      const value = JSON.parse(json);
      expect(serializer.serialize(value)).toBe(JSON.stringify(value));
    });
    fc.assert(property, SEEDED);
  });

  const shared = {};
  it.each([
    [undefined, '{"$undefined":true}'],
    [[NaN, -0, -Infinity], '[{"$number":"NaN"},{"$number":"-0"},{"$number":"-Infinity"}]'],
    [12n, '{"$bigint":"12"}'],
    [{ at: new Date(0), $x: 1 }, '{"at":{"$Date":"1970-01-01T00:00:00.000Z"},"$$x":1}'],
    [new Map([['a', new Set([1])]]), '{"$Map":[["a",{"$Set":[1]}]]}'],
    [Buffer.from('hi'), '{"$Buffer":"aGk="}'],
    [new URL('https://a.test'), '{"$URL":"https://a.test/"}'],
    [/a/g, '{"$RegExp":["a","g",0]}'],
    [Object.assign(new Array(2), { 1: 'b' }), '{"1":"b","$Array":2}'],
    [new Point(1, 2), '{"$class":"Point","x":1,"y":2}'],
    [Object.create(null), '{"$class":null}'],
    [Object.defineProperty({}, 'a', { value: 1 }), '{"a":1,"$nonEnumerable":["a"]}'],
    [[shared, shared], '[{},{"$ref":1}]'],
  ])('marks case %#', (value, tree) => {
    expect(serializer.serialize(value)).toBe(`{"$typed":${tree}}`);
  });

  it.each([
    'not JSON',
    '{"$typed":{"$Temporal":"x"}}',
    '{"$typed":{"$ref":3}}',
    '{"$typed":{"$ref":"__proto__"}}',
    '{"$typed":{"$Buffer":{"length":1000000000}}}',
    '{"$typed":{"$class":"Function"}}',
  ])('does not read %s', (text) => {
    expect(() => serializer.deserialize(text)).toThrow(/JSON|The entry holds/);
  });
});
