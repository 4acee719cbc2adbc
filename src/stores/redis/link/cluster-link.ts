import slotOf from 'cluster-key-slot';
import type { NodeAddress, Nodes } from './cluster-nodes';
import type { Command } from './connection';
import { untold } from './greeting';
import type { Link, LinkHealth } from './link';
import { CLOSED, unreachable, type RedisFault } from './redis-fault';
import { Server, type ServerOptions } from './server';

type Range = [first: number, last: number, ...nodes: [host: string | null, port: number][]];

export interface ClusterLinkOptions extends ServerOptions {
  /** This is called if no node can be reached, and none ever was. */
  onLost(fault: RedisFault): void;
}

const SLOTS = 16_384;
const MOST_REDIRECTS = 5;
const SURVEY_PAUSE = 250;
const ASKING: Command = { name: 'asking', args: [] };

/**
 * This link leads to a Redis Cluster, with a breaker for each master. ioredis's `Cluster` resends commands and waits on
 * dead nodes, so the routing is done here.
 */
export class ClusterLink implements Link {
  readonly spread = 'slots';
  readonly sharded = true;
  readonly readsAcross = false;
  private readonly byLabel = new Map<string, Server>();
  private readonly scouts = new Set<Server>();
  private slots: (Server | undefined)[] = [];
  /** The last survey found these nodes, replicas included. */
  private known: NodeAddress[] = [];
  private surveyed = new Set<Server | undefined>();
  /** This says why the last survey failed. */
  private fault: RedisFault | undefined;
  private surveying: Promise<void> | undefined;
  private timer: NodeJS.Timeout | undefined;

  constructor(
    private readonly nodes: Nodes,
    private readonly options: ClusterLinkOptions,
  ) {
    void this.survey();
  }

  async send(key: string, command: Command): Promise<unknown> {
    if (this.slots.length === 0 && !this.fault) await this.surveying;
    let server = this.serverOf(key);
    if (!server) throw this.unserved();
    for (let redirects = 0, asking = false; ; redirects++) {
      try {
        if (asking) server.send(ASKING, true).catch(() => {});
        return await server.send(command, true);
      } catch (fault) {
        const [code, slot, node] = (fault as RedisFault).reply;
        asking = code === 'ASK';
        if (code === 'MOVED' || code === 'CLUSTERDOWN') this.surveySoon();
        if ((code !== 'MOVED' && !asking) || redirects === MOST_REDIRECTS || this.fault === CLOSED) throw fault;
        const colon = node!.lastIndexOf(':');
        server = this.serverAt(this.locate(node!.slice(0, colon), Number(node!.slice(colon + 1)), server));
        if (!asking) this.slots[Number(slot)] = server;
      }
    }
  }

  serverOf(key: string): Server | undefined {
    return this.slots[slotOf(key)];
  }

  async masters(): Promise<readonly Server[]> {
    // A master that joined since the last survey may have keys already.
    if (!this.fault) await this.survey();
    if (this.fault) throw this.fault;
    return this.servers();
  }

  servers(): Server[] {
    return [...this.byLabel.values()];
  }

  health(): LinkHealth {
    const servers = this.servers();
    const down = servers.filter((server) => server.fault);
    const fault = down[0]?.fault ?? this.fault;
    if (fault) return { status: down.length === servers.length ? 'down' : 'degraded', fault };
    return { status: servers.length > 0 && servers.every(({ state }) => state === 'up') ? 'up' : 'connecting' };
  }

  close(): void {
    this.fault = CLOSED;
    clearTimeout(this.timer);
    for (const server of [...this.servers(), ...this.scouts]) server.close();
  }

  private unserved(): RedisFault {
    this.surveySoon();
    return this.fault ?? unreachable('the Cluster', 'has no master for a slot');
  }

  private survey(): Promise<void> {
    return (this.surveying ??= this.ask()
      .then(
        ([ranges, from]) => this.adopt(ranges, from),
        (error: AggregateError) => this.miss(error.errors as RedisFault[]),
      )
      .finally(() => {
        this.surveying = undefined;
        if (this.health().fault) this.surveySoon();
      }));
  }

  private surveySoon(): void {
    if (this.fault === CLOSED) return;
    this.timer ??= setTimeout(() => {
      this.timer = undefined;
      void this.survey();
    }, SURVEY_PAUSE).unref();
  }

  /** This method asks the masters that are up, or failing those, every node that is known. The first answer counts. */
  private async ask(): Promise<[Range[], Server]> {
    const askAll = (servers: Server[]) =>
      Promise.any(
        servers.map(async (server): Promise<[Range[], Server]> => {
          return [(await server.send({ name: 'cluster', args: ['slots'] })) as Range[], server];
        }),
      );
    const up = this.servers().filter(({ state }) => state === 'up');
    // The order is new each time, so that a node that is cut off from the rest is not always the quickest.
    if (up.length > 0) return askAll([...up.splice(Math.random() * up.length, 1), ...up.slice(0, 2)]);
    const addresses = new Map([...this.known, ...this.nodes.seeds()].map((address) => [address.label, address]));
    // Nobody waits for a later survey, so it may be patient with a slow handshake.
    const timeout = this.options.timeout * (this.fault ? 4 : 1);
    for (const address of addresses.values()) {
      this.scouts.add(new Server(address, { timeout, greet: () => Promise.resolve(untold()), onChange() {} }));
    }
    try {
      return await askAll([...this.scouts]);
    } finally {
      for (const scout of this.scouts) scout.close();
      this.scouts.clear();
    }
  }

  private adopt(ranges: Range[], from: Server): void {
    if (this.fault === CLOSED) return;
    if (ranges.length === 0) return this.miss([]);
    const known = new Map<string, NodeAddress>();
    this.fault = undefined;
    this.slots = new Array<Server | undefined>(SLOTS);
    for (const [first, last, ...nodes] of ranges) {
      const addresses = nodes.map(([host, port]) => this.locate(host, port, from));
      for (const address of addresses) known.set(address.label, address);
      this.slots.fill(this.serverAt(addresses[0]!), first, last + 1);
    }
    this.known = [...known.values()];
    const former = this.surveyed;
    const masters = (this.surveyed = new Set(this.slots));
    for (const [label, server] of this.byLabel) {
      // A node that is up may be taking over its first slot.
      if (masters.has(server) || (!known.has(label) && !former.has(server) && server.state === 'up')) continue;
      this.byLabel.delete(label);
      const wasDown = server.state === 'down';
      server.close(unreachable(label, 'is no longer a master'));
      if (wasDown) this.options.onChange(server, undefined);
    }
  }

  private miss(faults: RedisFault[]): void {
    if (this.fault === CLOSED) return;
    const isNews = !this.fault && this.byLabel.size === 0;
    this.fault = faults.find(({ kind }) => kind !== 'unreachable') ?? faults[0];
    this.fault ??= unreachable('the Cluster', 'has no slots assigned');
    if (isNews) this.options.onLost(this.fault);
  }

  /** A node that gives no host for another means its own. */
  private locate(host: string | null, port: number, from: Server): NodeAddress {
    return this.nodes.announced(host || (from.address as NodeAddress).host, port);
  }

  private serverAt(address: NodeAddress): Server {
    let server = this.byLabel.get(address.label);
    if (!server) {
      server = new Server(address, {
        ...this.options,
        onChange: (changed, fault) => {
          if (fault) this.surveySoon();
          this.options.onChange(changed, fault);
        },
      });
      this.byLabel.set(address.label, server);
    }
    return server;
  }
}
