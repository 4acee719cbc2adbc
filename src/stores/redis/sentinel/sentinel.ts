import { Redis, type RedisOptions } from 'ioredis';
import { Connection } from '../link/connection';
import { CLOSED, faultOf, unreachable, type RedisFault } from '../link/redis-fault';
import { hostLabel, type Address } from '../target/target';

export interface Place {
  readonly host: string;
  readonly port: number;
}

/**
 * A view is what one sentinel believes. Of two that differ, the one with the higher epoch knows of a later failover.
 */
export interface View {
  readonly master: Place;
  readonly epoch: number;
  /** The sentinel can reach these other sentinels. */
  readonly peers: readonly Place[];
}

/** Each sentinel has a connection for questions and one for its news. Neither keeps the process alive. */
export class Sentinel {
  /** This is its last answer, for as long as it stays in reach. */
  view: View | undefined;
  private readonly address: Address;
  private questions: Connection | undefined;
  private news: Connection | undefined;

  constructor(
    place: Partial<Place> & { readonly family?: number },
    private readonly options: () => RedisOptions,
    private readonly timeout: number,
    private readonly onNews: () => void,
  ) {
    const { host = '127.0.0.1', port = 26379 } = place;
    this.address = {
      label: hostLabel(host, port),
      dial: (bare) => {
        const { sentinelUsername: username, sentinelPassword: password, sentinelTLS: tls, family } = options();
        return new Redis({ host, port, username, password, tls, family: place.family ?? family, ...bare });
      },
    };
  }

  async ask(): Promise<View> {
    const connection = (this.questions ??= this.connect(() => this.close()));
    const limit = Math.max(2000, 2 * this.timeout);
    let timer: NodeJS.Timeout | undefined;
    try {
      const silence = new Promise<never>((_, reject) => {
        timer = setTimeout(() => reject(unreachable(this.address.label, 'does not answer')), limit).unref();
      });
      const view = await Promise.race([this.question(connection), silence]);
      if (this.questions !== connection) throw CLOSED;
      this.listen();
      return (this.view = view);
    } catch (error) {
      if (this.questions === connection) this.close();
      throw faultOf(error, this.address.label, 'sentinel');
    } finally {
      clearTimeout(timer);
    }
  }

  /** The next question opens the connection again. */
  close(): void {
    for (const connection of [this.questions, this.news]) connection?.end(CLOSED);
    this.questions = this.news = this.view = undefined;
  }

  private async question(connection: Connection): Promise<View> {
    await connection.opened;
    const { name } = this.options();
    const ask = (subject: string) => connection.send({ name: 'sentinel', args: [subject, name!] });
    // The epoch is asked for first, so that it is never newer than the address. An ACL may allow only the address.
    const [state, master, peers] = await Promise.all([
      ask('master').catch(() => []),
      ask('get-master-addr-by-name'),
      ask('sentinels').catch(() => []),
    ]);
    if (!Array.isArray(master)) throw unreachable(this.address.label, 'is a sentinel that knows no such master');
    return {
      master: { host: String(master[0]), port: Number(master[1]) },
      epoch: Number(fieldsOf(state as string[]).get('config-epoch') ?? 0),
      peers: (peers as string[][])
        .map(fieldsOf)
        .filter((peer) => !/disconnected|s_down/.test(peer.get('flags') ?? ''))
        .map((peer) => ({ host: peer.get('ip')!, port: Number(peer.get('port')) })),
    };
  }

  /** News only brings the next question forward, so none can be missed for long. */
  private listen(): void {
    if (this.news) return;
    const news = (this.news = this.connect(() => (this.news = undefined)));
    news.client.on('message', this.onNews);
    news.opened.then(() => news.client.subscribe('+switch-master', '+promoted-slave', '+sentinel')).catch(() => {});
  }

  private connect(onLost: (fault: RedisFault) => void): Connection {
    return new Connection(this.address, this.timeout, onLost, { background: true });
  }
}

function fieldsOf(list: readonly string[]): Map<string, string> {
  return new Map(list.flatMap((name, at) => (at % 2 ? [] : [[name, list[at + 1]!] as const])));
}
