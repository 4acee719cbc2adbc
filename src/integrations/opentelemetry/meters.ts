import { metrics, type Attributes, type MeterProvider, type ObservableCallback } from '@opentelemetry/api';
import type { ManagedCacheManager } from '../../cache/contracts';
import { describe, hasMethods, mistake } from '../../config/options';
import { Feed, labelsOf, PLACE, type CacheMetricsOptions } from '../metrics/feed';
import { ERRORS, LOAD_TIME, LOAD_TIME_BUCKETS, MEASURES, type Labels } from '../metrics/measures';

const feeds = new WeakMap<MeterProvider, Feed>();

/**
 * This reports a manager's metrics to a meter provider, by default the global one, which must be set by now. Several
 * managers can share a provider. The returned function removes the manager again.
 */
export function registerCacheMetrics(
  manager: ManagedCacheManager,
  provider: MeterProvider = globalProvider(),
  options: CacheMetricsOptions = {},
): () => void {
  const labels = labelsOf(manager, options);
  if (!hasMethods(provider, 'getMeter')) {
    throw mistake(PLACE, `needs an OpenTelemetry MeterProvider as its second argument, not ${describe(provider)}.`);
  }
  if (!feeds.has(provider)) feeds.set(provider, feedInto(provider));
  return feeds.get(provider)!.add(manager, labels);
}

function globalProvider(): MeterProvider {
  if (!hasMethods(metrics, 'getMeterProvider'))
    throw mistake(PLACE, 'needs @opentelemetry/api 1.3 or later. Upgrade it.');
  return metrics.getMeterProvider();
}

function feedInto(provider: MeterProvider): Feed {
  const meter = provider.getMeter('hotspring');
  return new Feed((read) => {
    const removals = MEASURES.map((measure) => {
      const create = measure.kind === 'counter' ? 'createObservableCounter' : 'createObservableGauge';
      const instrument = meter[create](measure.openTelemetry, { description: measure.help });
      const collect: ObservableCallback = (result) => {
        for (const { labels, value } of read(measure)) result.observe(value, attributesOf(labels));
      };
      instrument.addCallback(collect);
      return () => instrument.removeCallback(collect);
    });
    const errors = meter.createCounter(ERRORS.openTelemetry, { description: ERRORS.help });
    const loadTime = meter.createHistogram(LOAD_TIME.openTelemetry, {
      description: LOAD_TIME.help,
      unit: 's',
      advice: { explicitBucketBoundaries: LOAD_TIME_BUCKETS },
    });
    return {
      loaded: (labels, seconds) => loadTime.record(seconds, attributesOf(labels)),
      failed: (labels) => errors.add(1, attributesOf(labels)),
      remove() {
        feeds.delete(provider);
        for (const remove of removals) remove();
      },
    };
  });
}

function attributesOf(labels: Labels): Attributes {
  return Object.fromEntries(
    Object.entries(labels).map(([name, value]) => [name === 'cache' ? 'cache.name' : `cache.${name}`, value]),
  );
}
