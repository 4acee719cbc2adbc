import { Counter, Gauge, Histogram, register, type Registry } from 'prom-client';
import type { ManagedCacheManager } from '../cache/contracts';
import { describe, hasMethods, mistake } from '../config/options';
import { Feed, labelsOf, PLACE, type CacheMetricsOptions } from './metrics/feed';
import { ERRORS, LOAD_TIME, LOAD_TIME_BUCKETS, MEASURES, type Metric } from './metrics/measures';

export type { CacheMetricsOptions };

const NAMES = [...MEASURES, ERRORS, LOAD_TIME].map(({ prometheus }) => prometheus);

/** `witness` is one of the feed's metrics. Once `registry.clear()` has dropped it, the feed is of no use. */
const feeds = new WeakMap<object, { feed: Feed; witness: unknown }>();

/**
 * This adds a manager's metrics to a prom-client registry, by default the global one. Several managers can share a
 * registry. The returned function removes the manager again, and the metrics go with the last manager.
 */
export function registerCacheMetrics(
  manager: ManagedCacheManager,
  registry: Pick<Registry, 'registerMetric' | 'getSingleMetric' | 'removeSingleMetric'> = register,
  options: CacheMetricsOptions = {},
): () => void {
  const labels = labelsOf(manager, options);
  if (!hasMethods(registry, 'registerMetric', 'getSingleMetric')) {
    throw mistake(PLACE, `needs a prom-client Registry as its second argument, not ${describe(registry)}.`);
  }
  const known = feeds.get(registry);
  if (known && known.witness === registry.getSingleMetric(ERRORS.prometheus)) return known.feed.add(manager, labels);
  known?.feed.end();
  const feed = feedInto(registry as Registry);
  feeds.set(registry, { feed, witness: registry.getSingleMetric(ERRORS.prometheus) });
  return feed.add(manager, labels);
}

/** Before version 13, prom-client ignores `collect`, so most of the metrics would stay empty. */
function callsCollect(): boolean {
  let isCalled = false;
  void new Gauge({ name: 'probe', help: 'probe', registers: [], collect: () => void (isCalled = true) }).get();
  return isCalled;
}

function feedInto(registry: Registry): Feed {
  if (!callsCollect()) throw mistake(PLACE, 'needs prom-client 13 or later. Upgrade it.');
  const taken = NAMES.find((name) => registry.getSingleMetric(name));
  if (taken) {
    throw mistake(
      PLACE,
      `cannot add ${taken}: the registry has a metric of that name. Rename it, or use another registry.`,
    );
  }
  const config = ({ prometheus, help, labelNames }: Metric) => ({
    name: prometheus,
    help,
    labelNames: ['manager', ...labelNames],
    registers: [registry],
  });

  return new Feed((read) => {
    for (const measure of MEASURES) {
      const collect = () => {
        metric.reset();
        for (const { labels, value } of read(measure)) metric.inc(labels, value);
      };
      const metric: Pick<Counter, 'reset' | 'inc'> = new (measure.kind === 'counter' ? Counter : Gauge)({
        ...config(measure),
        collect,
      });
    }
    const errors = new Counter(config(ERRORS));
    const loadTime = new Histogram({ ...config(LOAD_TIME), buckets: LOAD_TIME_BUCKETS });
    return {
      loaded: (labels, seconds) => loadTime.observe(labels, seconds),
      failed: (labels) => errors.inc(labels),
      remove() {
        feeds.delete(registry);
        for (const name of NAMES) registry.removeSingleMetric(name);
      },
    };
  });
}
