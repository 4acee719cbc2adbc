import { deserialize, serialize } from 'node:v8';
import { Cacheable, JsonSerializer } from 'hotspring';
import { row } from './database';
import { describeManagers } from './managers';
import { userService } from './users';

/** A cached method that returns `make()`, and counts its runs. */
function returning(make) {
  class Source {
    runs = 0;

    @Cacheable('a')
    async get() {
      this.runs++;
      return make();
    }
  }
  return new Source();
}

class Money {
  constructor(public cents) {}
}

class Secret {
  #text;
  constructor(text) {
    this.#text = text;
  }
  reveal() {
    return this.#text;
  }
}

describeManagers(({ start, faults }) => {
  it.each([
    [false],
    [0],
    [''],
    [null],
    [undefined],
    [NaN],
    [10n],
    [{ date: new Date(5), text: new Date(5).toISOString() }],
    [new Map([[1, new Set(['é😀'])]])],
    [Buffer.from([0, 255])],
    [[new Money(5)]],
  ])('gives %p back from every hit as it was', async (value) => {
    await start();
    const source = returning(() => value);
    for (let call = 0; call < 4; call++) expect(await source.get()).toStrictEqual(value);
    expect(source.runs).toBe(1);
  });

  it('lets no caller change what another gets, merged callers included', async () => {
    await start();
    const source = returning(() => ({ list: [] }));
    const change = async () => (await source.get()).list.push('mine');
    expect(await Promise.all([change(), change(), change()])).toEqual([1, 1, 1]);
    expect([await change(), await change(), await change(), source.runs]).toEqual([1, 1, 1, 1]);
  });

  it('keeps what a put stored from later changes to the result', async () => {
    await start();
    const { users } = userService();
    (await users.save(1)).version = 99;
    expect(await users.find(1)).toEqual(row(1, 2));
  });

  it('returns a value that it cannot restore, stores nothing, and reports the path', async () => {
    await start();
    const source = returning(() => ({ inner: new Secret('hunter2') }));
    const values = await Promise.all([source.get(), source.get()]);
    expect(values.map((value) => value.inner.reveal())).toEqual(['hunter2', 'hunter2']);
    expect(source.runs).toBe(2);
    const [fault] = faults();
    expect(fault).toMatchObject({ operation: 'put', cacheName: 'a', key: 'Source.get:' });
    expect(fault.message).toMatch(/inner/);
  });

  it('restores hidden state with a registered type', async () => {
    const types = [{ type: Secret, encode: (secret) => secret.reveal(), decode: (text) => new Secret(text) }];
    await start({ defaults: { serializer: new JsonSerializer({ types }) } });
    const source = returning(() => new Secret('hunter2'));
    await source.get();
    expect([(await source.get()).reveal(), source.runs]).toEqual(['hunter2', 1]);
  });

  it.each([
    ['text', { serialize: (value) => `é${JSON.stringify(value)}`, deserialize: (text) => JSON.parse(text.slice(1)) }],
    ['binary', { serialize, deserialize }],
  ])('stores through a %s serializer', async (kind, given) => {
    const serializer = { serialize: jest.fn(given.serialize), deserialize: jest.fn(given.deserialize) };
    await start({ caches: { a: { serializer } } });
    const source = returning(() => ({ text: 'ÿ\0😀' }));
    for (let call = 0; call < 3; call++) expect(await source.get()).toEqual({ text: 'ÿ\0😀' });
    expect(serializer.serialize).toHaveBeenCalledTimes(1);
    expect(typeof serializer.deserialize.mock.calls[0][0]).toBe(kind === 'text' ? 'string' : 'object');
  });

  it('takes an unreadable entry for a miss, and replaces it', async () => {
    const deserialize = jest.fn(JSON.parse).mockImplementationOnce(() => JSON.parse('{'));
    await start({ defaults: { serializer: { serialize: JSON.stringify, deserialize } } });
    const { db, users } = userService();
    for (let call = 0; call < 3; call++) expect(await users.find(1)).toEqual(row(1));
    expect(db.reads).toEqual([1, 1]);
    expect(faults()).toMatchObject([{ operation: 'get', cacheName: 'users' }]);
  });

  describe('errorHandler', () => {
    it('fails the call when it throws', async () => {
      const errorHandler = (error) => {
        throw error;
      };
      await start({}, { errorHandler });
      await expect(returning(() => new Secret('')).get()).rejects.toThrow('did not store');
    });

    it("never hears of the method's errors or of mistakes", async () => {
      await start();
      await expect(returning(() => JSON.parse('{')).get()).rejects.toThrow();
      await expect(userService({ key: '#id.a.b' }).users.find({})).rejects.toThrow();
      expect(faults()).toEqual([]);
    });

    it('by default warns once for each kind of fault, without the value', async () => {
      await start({}, { errorHandler: undefined });
      const warn = jest.spyOn(console, 'warn').mockImplementation();
      const source = returning(() => new Secret('hunter2'));
      await source.get();
      await source.get();
      expect(warn.mock.calls).toEqual([[expect.not.stringContaining('hunter2')]]);
    });
  });
});
