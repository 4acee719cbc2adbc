import { CacheConfigurationError } from '../../src/errors';
import { JsonSerializer, SerializationError, UnknownClassError } from '../../src/serialization';
import { Point, thrownBy } from './values';

// eslint-disable-next-line @typescript-eslint/no-explicit-any
const restored = (value, serializer = new JsonSerializer()): any => serializer.deserialize(serializer.serialize(value));

class Money {
  #cents;

  constructor(cents) {
    this.#cents = cents;
  }

  get cents() {
    return this.#cents;
  }
}

const money = { type: Money, encode: (value) => value.cents, decode: (cents) => new Money(cents) };

describe('class instances', () => {
  it('come back with their methods, unregistered', () => {
    expect(restored(new Point(1, 2)).sum()).toBe(3);
  });

  it('come back without running a constructor, a setter or toJSON', () => {
    const ran = jest.fn();
    class Watched {
      constructor() {
        ran();
        Object.defineProperty(this, 'name', { value: 'Ada', enumerable: true });
      }
      set name(_) {
        ran();
      }
      toJSON() {
        ran();
      }
    }
    expect(restored(new Watched()).name).toBe('Ada');
    expect(ran).toHaveBeenCalledTimes(1);
  });

  it('may extend a built-in', () => {
    class Page extends Array {
      total = 9;
    }
    class Doubling extends Map {
      override set(key, value) {
        return super.set(key, value * 2);
      }
    }
    class NotFound extends Error {}
    const [page, map, error] = restored([Page.from([1]), new Doubling([['a', 1]]), new NotFound('Gone')]);
    expect([page.constructor, [...page], page.total]).toEqual([Page, [1], 9]);
    expect([map.constructor, map.get('a')]).toEqual([Doubling, 2]);
    expect([error.constructor, error.message]).toEqual([NotFound, 'Gone']);
  });

  it('are unknown until any serializer of the process has stored one', () => {
    class Late {}
    const entry = '{"$typed":{"$class":"Late"}}';
    expect(() => new JsonSerializer().deserialize(entry)).toThrow(UnknownClassError);
    new JsonSerializer().serialize(new Late());
    expect(new JsonSerializer().deserialize(entry)).toBeInstanceOf(Late);
  });

  it('are known from the start to a serializer that lists them', () => {
    class Early {}
    expect(new JsonSerializer({ types: [Early] }).deserialize('{"$typed":{"$class":"Early"}}')).toBeInstanceOf(Early);
  });

  it('are refused if their class has no name', () => {
    expect(() => restored(new (class {})())).toThrow(/anonymous class.*Give the class a name/);
  });
});

describe('encode and decode', () => {
  const serializer = new JsonSerializer({ types: [money] });

  it('store hidden state as any storable value', () => {
    expect(serializer.serialize(new Money(5))).toBe('{"$typed":{"$class":"Money","$encoded":5}}');
    expect(restored(new Money(5n), serializer).cents).toBe(5n);
  });

  it('keep shared instances shared', () => {
    const [price, after] = [new Money([1]), {}];
    const copy = restored([price, after, price, after], serializer);
    expect(copy.map((item) => copy.indexOf(item))).toEqual([0, 1, 0, 1]);
  });

  it('do not apply to a subclass', () => {
    class Tip extends Money {}
    expect(() => restored(new Tip(1), serializer)).toThrow('an instance of Tip with hidden state');
  });

  it('refuse a cycle through the encoded value', () => {
    const holder: unknown[] = [];
    holder.push(new Money(holder));
    expect(() => restored(holder[0], serializer)).toThrow('result.encode()[0] leads back to the object being encoded');
  });

  it('report an encode that throws', () => {
    const cause = new Error('No');
    const encode = () => {
      throw cause;
    };
    const error = thrownBy(() => restored([new Money(1)], new JsonSerializer({ types: [{ ...money, encode }] })));
    expect(error).toBeInstanceOf(SerializationError);
    expect(error).toMatchObject({ cause, message: expect.stringContaining('result[0] made the encode function') });
  });

  it('miss an entry that was written the other way', () => {
    expect(() => serializer.deserialize('{"$typed":{"$class":"Money","cents":5}}')).toThrow(UnknownClassError);
    const plain = new JsonSerializer({ types: [Point] });
    expect(() => plain.deserialize('{"$typed":{"$class":"Point","$encoded":5}}')).toThrow(UnknownClassError);
  });
});

describe('a mistake in the options', () => {
  it.each([
    [[Point], 'the options must be an object'],
    [{ type: [Point] }, '"type" is not an option'],
    [{ types: Point }, 'types must be an array'],
    [{ types: [Point, undefined] }, 'types[1] names no class'],
    [{ types: [class {}] }, 'types[0] is an anonymous class'],
    [{ types: [Object] }, 'types[0] is Object, which is plain data'],
    [{ types: [Point, class Point {}] }, 'types[1] is a second class named Point'],
    [{ types: [Money] }, 'Register it as { type: Money, encode, decode }'],
    [{ types: [{ type: Money, encode: String }] }, 'needs both encode and decode'],
    [{ types: [{ ...money, label: 'M' }] }, 'has the unknown option "label"'],
    [{ types: [{ ...money, name: '' }] }, 'needs a non-empty string as its name'],
    [{ types: [class {}, class {}].map((type) => ({ ...money, type, name: 'M' })) }, 'is a second class named M'],
  ])('is named: case %#', (options, message) => {
    const error = thrownBy(() => new JsonSerializer(options as never));
    expect(error).toBeInstanceOf(CacheConfigurationError);
    expect(error.message).toContain(message);
  });
});
