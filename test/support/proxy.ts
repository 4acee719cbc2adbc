import { once } from 'node:events';
import { type AddressInfo, createServer } from 'node:net';
import { stopOnce } from './lifetime';
import { type Fault, ProxyLink } from './proxy-link';
import { LOOPBACK } from './redis-server';

/** Faults for some of a proxy's connections. Each also meets new connections, until `restore`. */
class Faults {
  private current: Fault | undefined;

  constructor(private readonly links: () => ProxyLink[]) {}

  /** Closes the connections, and new ones as they arrive. */
  cut() {
    this.begin('cut');
  }

  /** The connections swallow bytes both ways for ever, even after `restore`, and never close. */
  silence() {
    this.begin('silence');
  }

  /** Keeps back what clients send until `release`, even after `restore`. */
  hold() {
    this.begin('hold');
  }

  /** What is being kept back, as text. */
  held(): string {
    return Buffer.concat(this.links().flatMap((link) => link.held ?? [])).toString();
  }

  /** Ends a hold and delivers what it kept. For clients that have gone, resolves once the server has run it. */
  async release() {
    if (this.current === 'hold') this.restore();
    await Promise.all(this.links().map((link) => link.release()));
  }

  /** New connections work again. */
  restore() {
    this.current = undefined;
  }

  /** @internal */
  admit(link: ProxyLink) {
    if (this.current) link.suffer(this.current);
  }

  private begin(fault: Fault) {
    this.current = fault;
    for (const link of this.links()) link.suffer(fault);
  }
}

export type RedisProxy = Awaited<ReturnType<typeof startProxy>>;

export async function startProxy(target: { host: string; port: number }) {
  const links = new Set<ProxyLink>();
  const all = new Faults(() => [...links]);
  const subscribers = new Faults(() => [...links].filter((link) => link.subscriber));

  const server = createServer({ allowHalfOpen: true, noDelay: true }, (client) => {
    const link: ProxyLink = new ProxyLink(client, target, () => subscribers.admit(link));
    links.add(link);
    void link.closed.then(() => links.delete(link));
    all.admit(link);
  });
  await once(server.listen(0, LOOPBACK), 'listening');
  const { port } = server.address() as AddressInfo;

  return Object.assign(all, {
    url: `redis://${LOOPBACK}:${port}`,
    host: LOOPBACK,
    port,
    /** The same faults, for connections from the moment they send SUBSCRIBE, with a `restore` of their own. */
    subscribers,
    stop: stopOnce(async () => {
      for (const link of links) link.destroy();
      await new Promise((closed) => server.close(closed));
    }),
  });
}
