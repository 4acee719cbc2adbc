import { join } from 'node:path';
import BigNumber from 'bignumber.js';
import { ObjectId } from 'bson';
import dayjs from 'dayjs';
import Decimal from 'decimal.js';
import { MemoryCacheManager, JsonSerializer } from 'hotspring';
import { DateTime, IANAZone } from 'luxon';
import moment from 'moment-timezone';
import { firstLabelOf } from '../../../src/serialization/classes/labels';
import { serializeWithin, TooLargeError, UnknownClassError } from '../../../src/serialization';
import { forkWorker, type Worker } from '../../support/worker';
import { cacheOnRedis, IS_NEWEST } from '../support';
import { copyOf, missAndHit, open, textOf } from './copies';
import { SAMPLES } from './samples';
import STORED from './stored-as-instances.json';

const WORKER = join(__dirname, 'values.worker.ts');
const NAMES = Object.keys(SAMPLES);

cacheOnRedis();

describe.each(NAMES)('%s', (name) => {
  const [make, show] = SAMPLES[name]!;

  it('behaves on a hit as it did on the miss', async () => {
    const [miss, hit] = await missAndHit(() => ({ value: make() }));
    expect(Object.getPrototypeOf(hit.value)).toBe(Object.getPrototypeOf(miss.value));
    expect(hit.value.constructor).toBe(miss.value.constructor);
    expect(show(hit.value)).toEqual(show(miss.value));
  });

  it.each([false, true])('works on every hit in this process, with shareValues %s', async (shareValues) => {
    const cache = new MemoryCacheManager({ defaults: { shareValues } }).getCache('values')!;
    await cache.put('key', [make()]);
    for (let hits = 0; hits < 3; hits++) {
      const [hit] = (await cache.get('key'))!.value as object[];
      expect(show(hit)).toEqual(show(make()));
    }
  });

  it('is stored at a size limit that it just fits', () => {
    const value = Array.from({ length: 20 }, make);
    const text = textOf(value);
    const within = (limit) => serializeWithin(new JsonSerializer(), value, { limit, onNamesake() {} });
    expect(within(Buffer.byteLength(text))).toBe(text);
    expect(() => within(200)).toThrow(TooLargeError);
  });
});

describe('another process, in another time zone', () => {
  let writer: Worker, reader: Worker;
  beforeAll(async () => {
    writer = await forkWorker(WORKER, { env: { TZ: 'America/New_York' } });
    reader = await forkWorker(WORKER, { env: { TZ: 'Asia/Kolkata' } });
  });

  it('misses every type that it has not stored', async () => {
    for (const name of NAMES) {
      expect([name, await reader.call('read', name, await writer.call('write', name))]).toEqual([
        name,
        'UnknownClassError',
      ]);
    }
  });

  it.each(NAMES)('reads %s as its own once it has', async (name) => {
    await reader.call('write', name);
    expect(await reader.call('read', name, await writer.call('write', name))).toEqual(
      await reader.call('showNew', name),
    );
  });
});

it('does not open a decimal with a constructor of another precision', async () => {
  const reader = await forkWorker(WORKER);
  for (const name of ['decimal.js', 'big.js', 'bignumber.js']) {
    const writer = await forkWorker(WORKER);
    const text = await writer.call('write', `${name} with a precision of its own`);
    await reader.call('write', name);
    expect(await reader.call('read', name, text)).toBe('UnknownClassError');
    await writer.stop();
  }
});

it('misses a Day.js time that the clocks of its own zone skip', async () => {
  const reader = await forkWorker(WORKER, { env: { TZ: 'Europe/Paris' } });
  const writer = await forkWorker(WORKER, { env: { TZ: 'UTC' } });
  const name = 'Day.js moved to a zone';
  await reader.call('write', name);
  const text = (await writer.call<string>('write', name))
    .replace('2024-03-30T21:00', '2024-03-31T02:00')
    .replace(`${Date.parse('2024-03-30T12:00:00.123Z')}`, `${Date.parse('2024-03-30T17:00:00.123Z')}`);
  expect(await writer.call('read', name, text)).toContain('Sunday 2024-03-31 02:00:00.123 +09:00');
  expect(await reader.call('read', name, text)).toBe('UnknownClassError');
});

it('restores native Temporal', async () => {
  const execArgv = 'Temporal' in globalThis ? [] : ['--harmony-temporal'];
  const [writer, reader] = [await forkWorker(WORKER, { execArgv }), await forkWorker(WORKER, { execArgv })];
  // Behind the flag, V8 knows no calendar but ISO's.
  const names = (await writer.call<string[]>('nativeNames')).filter(
    (name) => !execArgv[0] || name !== 'native PlainDate',
  );
  expect(names.length).toBeGreaterThan(6);
  for (const name of names) {
    const text = await writer.call('write', name);
    expect(await reader.call('read', name, text)).toBe('UnknownClassError');
    await reader.call('write', name);
    expect(await reader.call('read', name, text)).toEqual(await reader.call('showNew', name));
  }
});

it('opens entries that hold these types as ordinary instances', async () => {
  const reader = await forkWorker(WORKER, { env: { TZ: 'UTC' } });
  for (const [name, text] of Object.entries(STORED)) {
    // bson 8 has renamed the fields of a Timestamp, and an ordinary instance is stored as its fields.
    if (IS_NEWEST && name === 'Timestamp') continue;
    await reader.call('write', name);
    expect([name, await reader.call('read', name, text)]).toEqual([name, await reader.call('showNew', name)]);
  }
});

it('opens a Day.js value that is held as an ordinary instance', () => {
  const day = dayjs('2024-03-30T12:00:00Z');
  textOf(day);
  const { $typed: fields } = JSON.parse(textOf({ ...day }));
  const text = JSON.stringify({ $typed: { $class: firstLabelOf(day.constructor), ...fields } });
  expect((open(text) as dayjs.Dayjs).format()).toBe(day.format());
});

it('writes no marker but $class and $encoded, under a label that no class can have', () => {
  expect(textOf(new ObjectId('65a1b2c3d4e5f60718293a4b'))).toMatch(
    /^\{"\$typed":\{"\$class":"bson:ObjectId#[\w-]{11}","\$encoded":"65a1b2c3d4e5f60718293a4b"\}\}$/,
  );
});

it.each([
  ['a locale of moment', () => moment().locale('fr'), '"fr"'],
  ['a zone of moment', () => moment.tz('Asia/Tokyo'), '"Asia/Tokyo"'],
  ['a locale of Day.js', () => dayjs().locale('de'), '"de"'],
])('misses for %s that this process lacks', (_, make, name) => {
  jest.spyOn(console, 'error').mockImplementation(() => {});
  expect(() => open(textOf(make()).replace(name, '"zz"'))).toThrow(UnknownClassError);
});

it('keeps two constructors apart that are set up alike, and says so', () => {
  const [one, other] = [Decimal.clone({ precision: 7 }), Decimal.clone({ precision: 7 })];
  const onNamesake = jest.fn();
  const text = serializeWithin(new JsonSerializer(), [new one(1), new other(1)], { limit: Infinity, onNamesake });
  const copies = open(text as string) as Decimal[];
  expect(copies[0]!.constructor).toBe(one);
  expect(copies[1]!.constructor).toBe(other);
  expect(onNamesake).toHaveBeenCalledWith('decimal.js:Decimal');
});

it('misses once the settings of the constructor have changed', () => {
  const Own = Decimal.clone({ precision: 8 });
  const text = textOf(new Own(1));
  Own.set({ precision: 9 });
  expect(() => open(text)).toThrow(UnknownClassError);
});

it("prefers the user's own encode and decode", () => {
  const types = [{ type: ObjectId, encode: (id) => `id ${id}`, decode: (text) => new ObjectId(text.slice(3)) }];
  const [serializer, id] = [new JsonSerializer({ types }), new ObjectId()];
  expect(serializer.serialize(id)).toBe(`{"$typed":{"$class":"ObjectId","$encoded":"id ${id}"}}`);
  expect(serializer.deserialize(serializer.serialize(id))).toEqual(id);
});

it('knows a listed class before it has stored one', async () => {
  const Listed = BigNumber.clone({ DECIMAL_PLACES: 3 });
  const text = await (await forkWorker(WORKER)).call<string>('writeBigNumber', 3);
  expect(() => open(text)).toThrow(UnknownClassError);
  expect(new JsonSerializer({ types: [Listed] }).deserialize(text)).toBeInstanceOf(Listed);
});

it('keeps a property that was added, and a value that occurs twice', () => {
  const id = Object.assign(new ObjectId(), { note: new Date(0) });
  const [first, second] = copyOf([id, id]);
  expect(first).toBe(second);
  expect(first!.note).toEqual(new Date(0));
});

it('stores a class whose getter gives a value with lazy state', () => {
  class Booking {
    constructor(private readonly start: DateTime) {}

    get from() {
      return this.start;
    }
  }
  const start = DateTime.utc(2024, 3, 30);
  expect(start.weekNumber).toBe(13);
  expect(copyOf(new Booking(start)).from.equals(start)).toBe(true);
});

it.each([
  ['a symbol-keyed property', () => Object.assign(DateTime.now(), { [Symbol()]: 1 })],
  ['a zone that cannot be restored from its name', () => DateTime.now().setZone(IANAZone.create('UTC'))],
])('refuses a value with %s', (problem, make) => {
  expect(() => textOf(make())).toThrow(problem);
});
