import { context, SpanStatusCode, trace, type Attributes, type Tracer, type TracerProvider } from '@opentelemetry/api';
import { describe, hasMethods, mistake } from '../../config/options';
import { events, type CacheEvents } from '../../observe/events';

const tracing = new WeakMap<TracerProvider, () => void>();

/**
 * This adds a span under the active one for each read, load, write and fault of every cache in the process, by default
 * through the global tracer provider. The returned function stops the tracing.
 */
export function traceCaches(provider: TracerProvider = trace.getTracerProvider()): () => void {
  if (!hasMethods(provider, 'getTracer')) {
    throw mistake('traceCaches', `takes an OpenTelemetry TracerProvider, not ${describe(provider)}.`);
  }
  const known = tracing.get(provider);
  if (known) return known;
  const tracer = provider.getTracer('hotspring');

  const onGet = (event: CacheEvents['hotspring:get']) =>
    record(tracer, 'get', event, { 'cache.result': event.outcome });
  const onLoad = (event: CacheEvents['hotspring:load']) => {
    if (!event.shared) record(tracer, 'load', event, { 'cache.result': event.outcome }, event.outcome === 'failed');
  };
  const onWrite = (event: CacheEvents['hotspring:write']) =>
    record(tracer, event.operation, event, { 'cache.count': event.count });
  const onTags = (event: CacheEvents['hotspring:tags']) =>
    record(tracer, 'evict_tags', event, { 'cache.count': event.tags.length });
  const onError = ({ operation, cacheName, error }: CacheEvents['hotspring:error']) => {
    // A connection's fault belongs to no call: the active span is merely that of whoever opened the socket.
    if (operation === 'connection') return;
    // An error's message and stack may quote a key or a value, so only its name is recorded.
    record(tracer, 'error', { cacheName }, { 'cache.operation': operation, 'error.type': error.name }, true);
  };
  events.get.subscribe(onGet);
  events.load.subscribe(onLoad);
  events.write.subscribe(onWrite);
  events.tags.subscribe(onTags);
  events.error.subscribe(onError);

  const stop = () => {
    if (tracing.get(provider) === stop) tracing.delete(provider);
    events.get.unsubscribe(onGet);
    events.load.unsubscribe(onLoad);
    events.write.unsubscribe(onWrite);
    events.tags.unsubscribe(onTags);
    events.error.unsubscribe(onError);
  };
  tracing.set(provider, stop);
  return stop;
}

type Subject = Partial<Pick<CacheEvents['hotspring:get'], 'cacheName' | 'method' | 'reason' | 'duration'>>;

/** An event comes when its work has ended, so the span is dated back. */
function record(tracer: Tracer, action: string, subject: Subject, more: Attributes, failed = false): void {
  // Versions of the API before 1.2 have no `getActiveSpan`.
  if (!trace.getSpan(context.active())?.isRecording()) return;
  const { cacheName, method, reason, duration = 0 } = subject;
  const end = Date.now();
  const span = tracer.startSpan(cacheName === undefined ? `cache.${action}` : `cache.${action} ${cacheName}`, {
    startTime: end - duration,
    attributes: { 'cache.name': cacheName, 'code.function.name': method, 'cache.reason': reason, ...more },
  });
  if (failed) span.setStatus({ code: SpanStatusCode.ERROR });
  span.end(end);
}
