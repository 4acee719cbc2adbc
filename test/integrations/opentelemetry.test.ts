import { context, metrics, SpanStatusCode, trace } from '@opentelemetry/api';
import { AsyncLocalStorageContextManager } from '@opentelemetry/context-async-hooks';
import { MeterProvider, MetricReader } from '@opentelemetry/sdk-metrics';
import { BasicTracerProvider, InMemorySpanExporter, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-base';
import { enableCaching, MemoryCacheManager, RedisCacheManager } from 'hotspring';
import { registerCacheMetrics, traceCaches } from 'hotspring/opentelemetry';
import { describeRedis, startRedis } from '../support';
import { subscribedChannels } from './channels';
import { leakySerializer, usersOn } from './users';

let cleanUps;
let exporter;
let tracerProvider;

beforeAll(() => void context.setGlobalContextManager(new AsyncLocalStorageContextManager().enable()));
afterAll(() => context.disable());
beforeEach(() => {
  cleanUps = [enableCaching({ errorHandler() {} }).close];
  exporter = new InMemorySpanExporter();
  tracerProvider = new BasicTracerProvider({ spanProcessors: [new SimpleSpanProcessor(exporter)] });
});
afterEach(async () => {
  for (const cleanUp of cleanUps.reverse()) await cleanUp();
});

/** Runs `work` under a span of its own, and gives that span's children. */
function spansOf(work) {
  return tracerProvider.getTracer('test').startActiveSpan('request', async (request) => {
    await work();
    request.end();
    const { spanId } = request.spanContext();
    return exporter.getFinishedSpans().filter((span) => span.parentSpanContext?.spanId === spanId);
  });
}

const outline = (spans) => spans.map(({ name, attributes }) => [name, attributes['cache.result']].join(' ').trim());

describe('traceCaches', () => {
  let stop;
  beforeEach(() => void cleanUps.push((stop = traceCaches(tracerProvider))));

  it('adds a span for each read, load and write', async () => {
    const users = usersOn(new MemoryCacheManager());
    const spans = await spansOf(async () => {
      await users.find(1);
      await users.find(1);
      await users.find('skip');
      await users.save({ id: 1 });
      await users.remove(1);
      await users.removeAll();
    });
    expect(outline(spans)).toEqual([
      'cache.get users miss',
      'cache.load users stored',
      'cache.get users hit',
      'cache.get users bypass',
      'cache.put users',
      'cache.evict users',
      'cache.clear users',
    ]);
    expect(spans[0].attributes).toEqual({
      'cache.name': 'users',
      'cache.result': 'miss',
      'cache.reason': 'there is no entry',
      'code.function.name': 'Users.find',
    });
    expect(spans.map(({ status }) => status.code)).not.toContain(SpanStatusCode.ERROR);
  });

  it('adds a span for a tag eviction, without the tags', async () => {
    const spans = await spansOf(() => new MemoryCacheManager().evictTags('user:1', 'user:2'));
    expect(spans.map(({ name, attributes }) => [name, attributes])).toEqual([
      ['cache.evict_tags', { 'cache.count': 2 }],
    ]);
  });

  it('gives a batch one load span, as long as the method took', async () => {
    const manager = new MemoryCacheManager();
    const spans = await spansOf(() => usersOn(manager).findAll([1, 2, 3]));
    const loads = spans.filter(({ name }) => name === 'cache.load users');
    expect(loads).toHaveLength(1);
    const [seconds, nanoseconds] = loads[0].duration;
    expect(seconds * 1e3 + nanoseconds / 1e6).toBeCloseTo(manager.statistics().users.loadTime, 2);
  });

  it('marks a failed load and a fault, with no key, value or message', async () => {
    const users = usersOn(new MemoryCacheManager({ defaults: { serializer: leakySerializer } }));
    const spans = await spansOf(async () => {
      await expect(users.find('bad-secret')).rejects.toThrow();
      await users.find('secret-key');
    });
    const failed = spans.filter(({ status }) => status.code === SpanStatusCode.ERROR);
    expect(outline(failed)).toEqual(['cache.load users failed', 'cache.error users']);
    expect(failed[1].attributes).toMatchObject({ 'cache.operation': 'put', 'error.type': 'CacheFault' });
    const exported = spans.map(({ name, attributes, status, events }) => ({ name, attributes, status, events }));
    expect(JSON.stringify(exported)).not.toContain('secret');
  });

  it('starts no trace of its own', async () => {
    await usersOn(new MemoryCacheManager()).find(1);
    expect(exporter.getFinishedSpans()).toEqual([]);
  });

  it('traces once when called twice, and not at all when stopped', async () => {
    const users = usersOn(new MemoryCacheManager());
    traceCaches(tracerProvider);
    expect(await spansOf(() => users.remove(1))).toHaveLength(1);
    stop();
    expect(await spansOf(() => users.remove(1))).toEqual([]);
    expect(subscribedChannels()).toEqual([]);
  });

  it('finds a global provider that is set afterwards', async () => {
    stop();
    cleanUps.push(traceCaches(), () => trace.disable());
    trace.setGlobalTracerProvider(tracerProvider);
    expect(await spansOf(() => usersOn(new MemoryCacheManager()).remove(1))).toHaveLength(1);
  });

  it('refuses what is no provider', () => {
    expect(() => traceCaches(new MemoryCacheManager())).toThrow(/traceCaches takes an OpenTelemetry TracerProvider/);
  });

  describeRedis('on Redis', () => {
    it('keeps each span under its own request when reads share a round trip and a load', async () => {
      const manager = new RedisCacheManager({ redis: (await startRedis()).url });
      cleanUps.push(() => manager.close());
      const users = usersOn(manager);
      await users.find(1);
      const traces = await Promise.all([1, 2, 2].map((id) => spansOf(() => users.find(id))));
      expect(traces.map(outline)).toEqual([
        ['cache.get users hit'],
        ['cache.get users miss', 'cache.load users stored'],
        ['cache.get users miss'],
      ]);
    });
  });
});

describe('registerCacheMetrics', () => {
  class Reader extends MetricReader {
    async onForceFlush() {}
    async onShutdown() {}
  }
  let reader;
  let provider;
  beforeEach(() => {
    reader = new Reader();
    provider = new MeterProvider({ readers: [reader] });
  });

  async function collect() {
    const { resourceMetrics, errors } = await reader.collect();
    expect(errors).toEqual([]);
    const all = resourceMetrics.scopeMetrics.flatMap((scope) => scope.metrics);
    const pointsOf = ({ dataPoints }) => dataPoints.map(({ attributes, value }) => ({ ...attributes, value }));
    return Object.fromEntries(all.map((metric) => [metric.descriptor.name, pointsOf(metric)]));
  }

  it('reports counts, load time, faults and health, with no key or value', async () => {
    const manager = new MemoryCacheManager({ caches: { broken: { serializer: leakySerializer } } });
    cleanUps.push(registerCacheMetrics(manager, provider));
    const users = usersOn(manager);
    for (let call = 0; call < 3; call++) await users.find('secret-key');
    await users.remove('secret-key');
    manager.getCache('broken').put('secret-key', 'secret-value');

    const points = await collect();
    const inUsers = { 'cache.name': 'users' };
    expect(points['cache.gets']).toContainEqual({ ...inUsers, 'cache.result': 'hit', value: 2 });
    expect(points['cache.gets']).toContainEqual({ ...inUsers, 'cache.result': 'miss', value: 1 });
    expect(points['cache.puts']).toContainEqual({ ...inUsers, value: 1 });
    expect(points['cache.evictions']).toContainEqual({ ...inUsers, value: 1 });
    expect(points['cache.load.duration']).toMatchObject([
      { ...inUsers, 'cache.result': 'success', value: { count: 1 } },
    ]);
    expect(points['cache.load.duration'][0].value.buckets.boundaries[0]).toBe(0.001);
    expect(points['cache.errors']).toEqual([{ 'cache.name': 'broken', 'cache.operation': 'put', value: 1 }]);
    expect(points['cache.breaker_open']).toEqual([{ value: 0 }]);
    expect(JSON.stringify(points)).not.toContain('secret');
  });

  it('adds up managers on the global provider, unless they are named', async () => {
    metrics.setGlobalMeterProvider(provider);
    cleanUps.push(() => metrics.disable());
    for (const name of [undefined, undefined, 'near']) {
      const manager = new MemoryCacheManager();
      cleanUps.push(registerCacheMetrics(manager, undefined, { name }));
      await usersOn(manager).find(1);
    }
    expect((await collect())['cache.puts']).toEqual([
      { 'cache.name': 'users', value: 2 },
      { 'cache.manager': 'near', 'cache.name': 'users', value: 1 },
    ]);
  });

  it('leaves hits unobserved, and reports nothing once undone', async () => {
    const manager = new MemoryCacheManager();
    const undo = registerCacheMetrics(manager, provider);
    expect(subscribedChannels()).toEqual(['load', 'error']);
    undo();
    await usersOn(manager).find(1);
    expect(subscribedChannels()).toEqual([]);
    expect(await collect()).toEqual({});
  });

  it('refuses what is no provider', () => {
    expect(() => registerCacheMetrics(new MemoryCacheManager(), provider.getMeter('a'))).toThrow(/MeterProvider/);
  });
});
