import { newId } from '../../../cache/ids';
import { Connection } from '../link/connection';
import type { Link } from '../link/link';
import { CLOSED, faultOf, RedisFault, Unsupported } from '../link/redis-fault';
import type { Server } from '../link/server';
import type { Coherence } from './local-tier';

const BEAT_EVERY = 200;
/** A tier is trusted for this long from the sending of a heartbeat that came back. */
const TRUST_TIME = 900;
/** Silence is counted in beats and not by the clock, so that a blocked event loop does not end the subscription. */
const MOST_MISSED_BEATS = 5;
/**
 * With no read for this many beats, the beats stop, because some plans bill each command. The next read starts them
 * again.
 */
const MOST_UNREAD_BEATS = 24;

export interface SubscriptionListener {
  /** A heartbeat is published only once this has resolved. */
  beforeBeat?(): Promise<unknown> | undefined;
  onMessage(text: string): void;
  /** Messages may have been missed: the subscription has begun, or with a fault, ended. */
  onGap(fault: RedisFault | undefined): void;
}

/**
 * This class listens for invalidations. Heartbeats are published the way invalidations are, so one that comes back
 * proves that all those published before it have come too.
 */
export class Subscription implements Coherence {
  subscribed = false;
  trustedUntil = 0;
  wasRead = false;
  /** This says why it is not subscribed, and is `undefined` during the first try. */
  fault: RedisFault | undefined;
  private readonly beats: string;
  private connection: Connection | undefined;
  private server: Server | undefined;
  private epoch: string | undefined;
  private listening = false;
  private beating = false;
  private missed = 0;
  private unread = 0;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly link: Link,
    private readonly channel: string,
    private readonly timeout: number,
    private readonly listener: SubscriptionListener,
  ) {
    this.beats = `${channel}:${newId()}`;
  }

  get started(): boolean {
    return this.timer !== undefined;
  }

  start(): void {
    if (this.started || this.fault === CLOSED) return;
    this.timer = setInterval(() => this.tick(), BEAT_EVERY).unref();
    this.tick();
  }

  /** A server has a new connection, perhaps because its address stands for another now. */
  follow(server: Server): void {
    if (!this.started || this.fault === CLOSED || server !== this.link.serverOf(this.channel)) return;
    if (server === this.server && server.traits?.epoch !== this.epoch)
      this.end(lost(server, 'its server was replaced'));
    if (server !== this.server) this.tick();
  }

  close(): void {
    clearInterval(this.timer);
    this.end(CLOSED);
  }

  private tick(): void {
    const server = this.link.serverOf(this.channel);
    const fault = server ? (server.fault ?? server.lack('subscribe')) : this.link.health().fault;
    this.unread = this.wasRead ? 0 : this.unread + 1;
    this.wasRead = false;
    if (this.fault instanceof Unsupported) return;
    if (fault) return this.end(fault);
    // Until the server has been greeted, it is not known whether it takes a subscription.
    if (!server?.traits) return;
    if (server !== this.server) this.connect(server);
    else if (this.listening && this.missed >= Math.max(MOST_MISSED_BEATS, this.timeout / BEAT_EVERY)) {
      this.end(lost(server, 'its heartbeats are not answered'));
    } else if (this.listening) {
      if (this.unread < MOST_UNREAD_BEATS || !this.subscribed) this.beat();
    } else if (this.connection?.client.status === 'ready' && this.missed++ >= MOST_MISSED_BEATS) {
      this.end(lost(server, 'SUBSCRIBE is not answered'));
    }
  }

  private connect(server: Server): void {
    this.disconnect(CLOSED);
    const connection = new Connection(server.address, this.timeout, () =>
      this.end(lost(server, 'its connection closed')),
    );
    this.server = server;
    this.epoch = server.traits?.epoch;
    this.connection = connection;
    connection.client.on('message', (channel: string, text: string) => {
      if (this.connection !== connection) return;
      if (channel === this.beats) this.onBeat(Number(text));
      else this.listener.onMessage(text);
    });
    connection.opened
      .then(() => connection.client.subscribe(this.channel, this.beats))
      .then(
        () => {
          if (this.connection !== connection) return;
          this.listening = true;
          this.beat();
        },
        (error: unknown) =>
          this.connection === connection && this.end(faultOf(error, server.address.label, 'subscribe')),
      );
  }

  private beat(): void {
    const { connection } = this;
    // A beat that is still queued behind a burst has not been missed, and needs no other behind it.
    if (this.beating) return;
    this.beating = true;
    this.missed++;
    const beat = { name: 'publish', args: [this.beats, Date.now()] };
    const send = () => this.link.send(this.channel, beat);
    (this.listener.beforeBeat?.()?.then(send) ?? send())
      .catch((fault: RedisFault) => this.connection === connection && this.end(fault))
      .finally(() => (this.beating = false));
  }

  private onBeat(sentAt: number): void {
    this.missed = 0;
    this.trustedUntil = Math.min(sentAt, Date.now()) + TRUST_TIME;
    if (this.subscribed) return;
    this.subscribed = true;
    this.fault = undefined;
    this.listener.onGap(undefined);
  }

  private end(fault: RedisFault): void {
    const isNews = this.fault === undefined || fault === CLOSED || fault instanceof Unsupported;
    this.disconnect(fault);
    this.fault = fault;
    if (isNews) this.listener.onGap(fault);
  }

  private disconnect(fault: RedisFault): void {
    this.connection?.end(fault);
    this.connection = this.server = undefined;
    this.subscribed = this.listening = false;
    this.trustedUntil = this.missed = 0;
  }
}

function lost(server: Server, why: string): RedisFault {
  const message = `The subscription to Redis at ${server.address.label} is lost: ${why}. The local tier is off until it is back.`;
  return new RedisFault('unreachable', message, true);
}
