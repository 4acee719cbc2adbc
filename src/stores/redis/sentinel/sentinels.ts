import type { Redis, RedisOptions } from 'ioredis';
import { outage, unreachable, type RedisFault } from '../link/redis-fault';
import { translated, type Address } from '../target/target';
import { Sentinel, type Place, type View } from './sentinel';

const ASK_EVERY = 1000;

const nameOf = ({ host = '127.0.0.1', port = 26379 }: Partial<Place>) => `${host}:${port}`;

/**
 * This is the address of whichever master the sentinels name. ioredis would find it anew for each connection, and so
 * forget the sentinels that it had discovered, and miss a failover that came while it was not subscribed.
 */
export class Sentinels implements Address {
  readonly label: string;
  // The field is private to the language, so that no inspection of a manager or a cache finds the passwords in it.
  readonly #client: Redis;
  private readonly known = new Map<string, Sentinel>();
  /** The given sentinels are never forgotten: a name may come to stand for another sentinel. */
  private readonly given: ReadonlySet<string>;
  private readonly timer: NodeJS.Timeout;
  /** Connections were last sent to this master. */
  private inUse: string | undefined;
  private closed = false;

  constructor(
    client: Redis,
    private readonly timeout: number,
    private readonly onSwitch: () => void,
  ) {
    const { name, sentinels } = client.options;
    this.#client = client;
    this.label = `the Sentinel master ${JSON.stringify(name)}`;
    this.given = new Set(sentinels!.map(nameOf));
    for (const place of sentinels!) this.add(place);
    this.timer = setInterval(this.askInBackground, ASK_EVERY).unref();
  }

  dial(options: RedisOptions): Redis {
    const { tls, enableTLSForSentinelMode } = this.#client.options;
    return this.#client.duplicate({
      ...options,
      sentinels: undefined,
      tls: enableTLSForSentinelMode ? tls : undefined,
    });
  }

  async prepare(): Promise<RedisOptions> {
    const first = await Promise.any(this.askAll()).catch((error: AggregateError) => {
      throw this.faultOf(error.errors as RedisFault[]);
    });
    const { master } = this.newest() ?? first;
    this.use(master);
    return translated(this.#client.options.natMap, master.host, master.port);
  }

  close(): void {
    this.closed = true;
    clearInterval(this.timer);
    for (const sentinel of this.known.values()) sentinel.close();
    this.known.clear();
  }

  private readonly askInBackground = () => void Promise.allSettled(this.askAll());

  private askAll(): Promise<View>[] {
    return [...this.known.values()].map(async (sentinel) => {
      const view = await sentinel.ask();
      if (this.#client.options.updateSentinels !== false) this.meet(view.peers);
      this.use((this.newest() ?? view).master);
      return view;
    });
  }

  private use(master: Place): void {
    const before = this.inUse;
    this.inUse = nameOf(master);
    if (before !== undefined && before !== this.inUse && !this.closed) this.onSwitch();
  }

  private meet(peers: readonly Place[]): void {
    const places = peers.map(({ host, port }) => translated(this.#client.options.natMap, host, port));
    const names = new Set(places.map(nameOf));
    for (const [name, sentinel] of this.known) {
      if (sentinel.view || names.has(name) || this.given.has(name)) continue;
      sentinel.close();
      this.known.delete(name);
    }
    for (const place of places) this.add(place);
  }

  private add(place: Partial<Place>): void {
    if (this.closed || this.known.has(nameOf(place))) return;
    this.known.set(nameOf(place), new Sentinel(place, () => this.#client.options, this.timeout, this.askInBackground));
  }

  private newest(): View | undefined {
    const views = [...this.known.values()].flatMap(({ view }) => view ?? []);
    return views.sort((a, b) => b.epoch - a.epoch)[0];
  }

  private faultOf(faults: readonly RedisFault[]): RedisFault {
    if (faults.some(({ kind }) => kind === 'login')) {
      // `ready` gives up on a refused login, so that is the kind only if no sentinel is left to wait for.
      const problem = 'cannot be found: its sentinels refused the login. Check sentinelUsername and sentinelPassword';
      return outage(faults.every(({ kind }) => kind === 'login') ? 'login' : 'unreachable', this.label, problem);
    }
    const untrusted = faults.find(({ kind }) => kind === 'certificate');
    if (untrusted) {
      // The rest of its message is advice for a URL, which cannot name sentinels.
      const [cause] = untrusted.message.split('. ');
      const fix = 'Give ca, servername or rejectUnauthorized: false in the option sentinelTLS';
      return outage('certificate', this.label, `cannot be found: ${cause!.replace('Redis', 'the sentinel')}. ${fix}`);
    }
    const isUnknown = faults.some(({ message }) => message.includes('no such master'));
    const why = isUnknown
      ? 'no sentinel knows that master: check the option "name"'
      : 'no sentinel reports its address';
    return unreachable(this.label, `is unreachable (${why})`);
  }
}
