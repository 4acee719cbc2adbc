import { Readable } from 'node:stream';
import { JsonSerializer } from '../../src/serialization';
import { thrownBy } from './values';

const refusalOf = (value) => thrownBy(() => new JsonSerializer().serialize(value)).message;

function roundTrip(value, ...types) {
  const serializer = new JsonSerializer({ types });
  return serializer.deserialize(serializer.serialize(value)) as typeof value;
}

describe('a class with an arrow function in a property', () => {
  class Cart {
    constructor(public count) {}
    twice = () => this.count * 2;
  }

  it('is stored once that is a method', () => {
    expect(refusalOf(new Cart(1))).toContain('a function at .twice, so it cannot be stored. Make it a method');
    class MendedCart {
      constructor(public count) {}
      twice() {
        return this.count * 2;
      }
    }
    expect(roundTrip(new MendedCart(2)).twice()).toBe(4);
  });

  it('is stored once it is registered, with a function that sees the copy', () => {
    expect(refusalOf(new Cart(1))).toContain('{ type, encode, decode }');
    const copy = roundTrip(new Cart(1), { type: Cart, encode: ({ count }) => count, decode: (n) => new Cart(n) });
    expect(Object.assign(copy, { count: 3 }).twice()).toBe(6);
  });
});

describe('a getter', () => {
  class Order {
    declare total;
    constructor(public count) {
      Object.defineProperty(this, 'total', { get: () => this.count * 5, enumerable: true });
    }
  }

  it('that a constructor defines is stored once the class declares it, or is registered', () => {
    expect(refusalOf(new Order(1))).toMatch(/Declare it in the body of the class, or register its class/);
    class MendedOrder {
      constructor(public count) {}
      get total() {
        return this.count * 5;
      }
    }
    const codec = { type: Order, encode: ({ count }) => count, decode: (count) => new Order(count) };
    expect([roundTrip(new MendedOrder(2)).total, roundTrip(new Order(2), codec).total]).toEqual([10, 10]);
  });

  it('on plain data is stored as its value in a spread copy', () => {
    const object = Object.defineProperty({}, 'total', { get: () => 5, enumerable: true });
    const list = Object.defineProperty([0], 0, { get: () => 5 });
    expect([refusalOf(object), refusalOf(list)]).toEqual(
      ['{ ...object }', '[...list]'].map((copy) => expect.stringContaining(`such as ${copy}`)),
    );
    expect(roundTrip([{ ...object }, [...list]])).toEqual([{ total: 5 }, [5]]);
  });

  it('of state outside its class works once the class is registered', () => {
    const pins = new WeakMap();
    class Card {
      static of = (pin) => ((card) => (pins.set(card, pin), card))(new Card());
      get pin() {
        return pins.get(this);
      }
    }
    expect(refusalOf(Card.of(7))).toMatch(/its pin differs in a copy.*register its class/);
    expect(roundTrip(Card.of(7), { type: Card, encode: ({ pin }) => pin, decode: Card.of }).pin).toBe(7);
  });
});

it('keeps hidden what the toJSON of a plain object hides', () => {
  const user = { id: 1, password: 'secret', toJSON: () => ({ id: 1 }) };
  expect(refusalOf(user)).toContain(
    'result.toJSON is a function, so it cannot be stored. Return the result of toJSON()',
  );
  expect(JSON.stringify(roundTrip(user.toJSON()))).toBe(JSON.stringify(user));
});

it.each([
  ['Await it', Promise.resolve([1]), (promise) => promise],
  ['Read it', Readable.from([1]), (stream) => stream.toArray()],
  ["an iterator's items", new Set([1]).values(), (iterator) => [...iterator]],
  ['Return plain data', new Proxy([1], {}), (proxy) => [...proxy]],
])('offers no registration for what cannot be registered: %s', async (fix, value, follow) => {
  expect(refusalOf(value)).toContain(fix);
  expect(refusalOf(value)).not.toContain('register');
  expect(roundTrip(await follow(value))).toEqual([1]);
});

describe('an anonymous class', () => {
  const generate = () =>
    class {
      constructor(public id) {}
    };
  const codecOf = (type, name) => ({ type, name, encode: ({ id }) => id, decode: (id) => new type(id) });

  it('is stored under the name that it is registered with, also for another process', () => {
    const [Here, There] = [generate(), generate()];
    expect(refusalOf(new Here(1))).toContain('{ type, name, encode, decode }');
    const text = new JsonSerializer({ types: [codecOf(Here, 'shop.Item')] }).serialize(new Here(1));
    expect(new JsonSerializer({ types: [codecOf(There, 'shop.Item')] }).deserialize(text)).toStrictEqual(new There(1));
  });

  it('is kept apart from a class that has that name', () => {
    class Item {}
    const Generated = generate();
    const copies = roundTrip([new Item(), new Generated(1)], codecOf(Generated, 'Item'));
    expect(copies.map(({ constructor }) => constructor)).toEqual([Item, Generated]);
  });
});
