import type { Invalidation } from '../stores/redis/local/invalidations';
import { Subscription } from '../stores/redis/local/subscription';
import type { Session } from './session';

const TIMEOUT = 3000;

export function watch({ invocation, output, parts }: Session): Promise<number> {
  return new Promise((resolve, reject) => {
    const subscription = new Subscription(parts.commands.link, parts.names.channel, TIMEOUT, {
      onMessage(text) {
        // If the program that reads the output has stalled, lines would pile up without end.
        if (process.stdout.writableLength > 2 ** 24) return void dropped++;
        if (dropped > 0) output.note(`${dropped} invalidations came too fast to be shown.`);
        dropped = 0;
        const [time, invalidation] = [new Date().toISOString(), read(text)];
        void (invocation.json ? output.json({ time, ...invalidation }) : output.line(`${time}  ${tell(invalidation)}`));
      },
      onGap(fault) {
        if (!fault) output.note('Watching. Press Ctrl-C to stop.');
        else if (fault.kind === 'denied') stop(() => reject(fault));
        else if (fault.kind !== 'closed')
          output.note('The connection is lost. Invalidations are missed until it is back.');
      },
    });
    let dropped = 0;
    // Only heartbeats reveal a connection that has died silently, and they stop unless `wasRead` keeps being set.
    const reading = setInterval(() => (subscription.wasRead = true), 1000);
    const stop = (settle: () => void) => {
      clearInterval(reading);
      subscription.close();
      settle();
    };
    for (const signal of ['SIGINT', 'SIGTERM']) process.once(signal, () => stop(() => resolve(0)));
    process.stdout.setMaxListeners(0);
    subscription.start();
  });
}

/** Anyone may publish to the channel. An unreadable message empties the local tiers, and is shown as doing so. */
function read(text: string): Invalidation {
  const texts = (list: unknown) => (Array.isArray(list) ? list.map(String) : undefined);
  try {
    const { hs1, cache, keys, tags } = JSON.parse(text) as Record<string, unknown>;
    if (hs1 === undefined) return {};
    return { cache: typeof cache === 'string' ? cache : undefined, keys: texts(keys), tags: texts(tags) };
  } catch {
    return {};
  }
}

function tell({ cache, keys, tags }: Invalidation): string {
  if (tags) return `tags  ${tags.join('  ')}`;
  if (cache === undefined) return 'everything';
  return keys ? `keys  ${cache}  ${keys.join('  ')}` : `all of  ${cache}`;
}
