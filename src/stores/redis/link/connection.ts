import type { Redis, RedisOptions } from 'ioredis';
import { faultOf, noLogin, unreachable, type RedisFault } from './redis-fault';
import type { Address } from '../target/target';
import { Watchdog } from './watchdog';

export type Argument = string | number | Buffer;

export interface Command {
  readonly name: string;
  readonly args: Argument[];
  /** If this is true, strings in the reply come as bytes. */
  readonly binary?: boolean | undefined;
  /** If this is true, the command is sent once for each argument, and the reply is the list of the replies. */
  readonly each?: boolean;
}

/** ioredis must not queue, resend or reconnect: each of those can run a command twice, or long after its caller left. */
const BARE: RedisOptions = {
  lazyConnect: true,
  retryStrategy: null,
  reconnectOnError: null,
  enableOfflineQueue: false,
  autoResendUnfulfilledCommands: false,
  enableAutoPipelining: false,
  commandTimeout: undefined,
  socketTimeout: undefined,
  connectTimeout: 0,
  disconnectTimeout: 0,
  keyPrefix: '',
  protocol: 2,
  replyMapping: 'legacy',
  maintNotifications: 'disabled',
  stringNumbers: false,
  showFriendlyErrorStack: false,
  readOnly: false,
  // The check would only hide LOADING.
  enableReadyCheck: false,
  // Some proxies hang up on CLIENT SETINFO.
  disableClientInfo: true,
};

/** This is short enough that a handshake lost on a silent link still lets caching resume within 3 s. */
const HANDSHAKE_TIME = 2000;
/** A token may come from a slow service, which says nothing of Redis. */
const LOGIN_TIME = 10_000;

/** A connection is one socket to one server. It is never reopened, and by itself it keeps no process alive. */
export class Connection {
  /** The field is private to the language, so that no inspection of a manager or a cache finds the password in it. */
  readonly #client: Redis;
  readonly opened: Promise<void>;
  private readonly login: Watchdog;
  private readonly handshake: Watchdog;
  private readonly unsent: ((fault: RedisFault) => void)[] = [];
  private ended = false;
  private corked = false;

  /** `onLost` is called at most once, and not after `end`. In the `background`, even opening it holds no process. */
  constructor(
    address: Address,
    timeout: number,
    private readonly onLost: (fault: RedisFault) => void,
    { background = false } = {},
  ) {
    const limit = Math.max(HANDSHAKE_TIME, 2 * timeout);
    const lose = (error: unknown) => this.lose(faultOf(error, address.label, 'connect'));
    this.handshake = new Watchdog(limit, () => lose(unreachable(address.label, `did not connect within ${limit} ms`)));
    this.login = new Watchdog(LOGIN_TIME, () => lose(noLogin(address.label, `did not return within ${LOGIN_TIME} ms`)));
    this.#client = address.dial(BARE);
    this.client.on('error', lose).on('end', () => lose(new Error('Connection is closed.')));
    this.client.on('connect', () => this.client.stream.unref());
    const guard = <T>(watchdog: Watchdog, step: Promise<T>) => {
      const guarded = watchdog.guard(step, (error) => faultOf(error, address.label, 'connect'));
      if (background) watchdog.unref();
      return guarded;
    };
    const open = (login?: RedisOptions) => guard(this.handshake, this.open(address, login));
    this.opened = address.login ? guard(this.login, address.login()).then(open) : open();
    this.opened.catch(lose);
  }

  get client(): Redis {
    return this.#client;
  }

  get bytesReceived(): number {
    return (this.client.stream as Redis['stream'] | undefined)?.bytesRead ?? 0;
  }

  send({ name, args, binary, each }: Command): Promise<unknown> {
    // A socket can break in the middle of a tick. Its owner must hear of that before any command does.
    if (!this.ended && !this.client.stream.writable) return new Promise((_, reject) => this.unsent.push(reject));
    if (each) return Promise.all(args.map((arg) => this.send({ name, args: [arg], binary })));
    return binary ? this.client.callBuffer(name, args) : this.client.call(name, args);
  }

  /** This method makes the commands of this tick, or those until `uncork`, leave in one write. */
  cork(): void {
    if (this.corked) return;
    this.corked = true;
    this.client.stream.cork();
    process.nextTick(() => this.uncork());
  }

  uncork(): void {
    if (!this.corked) return;
    this.corked = false;
    this.client.stream.uncork();
  }

  end(fault: RedisFault): void {
    if (this.ended) return;
    this.ended = true;
    for (const watchdog of [this.login, this.handshake]) watchdog.failAll(fault);
    for (const reject of this.unsent) reject(fault);
    this.client.disconnect();
    // A frozen server would never answer a polite close.
    (this.client.stream as Redis['stream'] | undefined)?.destroy();
  }

  private async open(address: Address, login: RedisOptions | undefined): Promise<void> {
    Object.assign(this.client.options, address.prepare && (await address.prepare()), login);
    if (this.ended) throw new Error('Connection is closed.');
    await this.client.connect();
  }

  private lose(fault: RedisFault): void {
    if (this.ended) return;
    this.end(fault);
    this.onLost(fault);
  }
}
