import { ClusterLink, type ClusterLinkOptions } from './cluster-link';
import type { Nodes } from './cluster-nodes';
import type { Command } from './connection';
import type { Link, LinkHealth } from './link';
import { unreachable, type RedisFault } from './redis-fault';
import { Server, type ServerOptions } from './server';
import type { Address } from '../target/target';

const IS_A_NODE = unreachable('the given address', 'is a node of a Cluster');

type Range = [first: number, last: number, master: [host: string | null, port: number]];

/**
 * This link leads to one address: a server, the master that Sentinel names, a proxy, or a node of a Cluster. Once that
 * Cluster is seen to have other masters, it is used as a whole. Until then the address is kept to, as the one that a
 * lone node announces may be out of reach.
 */
export class EndpointLink implements Link {
  private readonly server: Server;
  private cluster: ClusterLink | undefined;
  /** A database can be given more shards while its connections stay open. */
  private wasSplit = false;

  constructor(
    address: Address,
    options: ServerOptions,
    private readonly asCluster: { readonly nodes: Nodes; readonly options: ClusterLinkOptions },
  ) {
    this.server = new Server(address, {
      ...options,
      greet: async (ask) => {
        const traits = await options.greet(ask);
        if (traits.spread === 'slots') this.consider(await ask({ name: 'cluster', args: ['slots'] }));
        return traits;
      },
    });
  }

  /** Until the server has been asked, only what works everywhere is sent. */
  get spread(): Link['spread'] {
    return this.cluster || this.wasSplit ? 'slots' : (this.server.traits?.spread ?? 'proxy');
  }

  get sharded(): boolean {
    return this.spread !== 'none';
  }

  get readsAcross(): boolean {
    return !this.cluster && !this.wasSplit && this.server.traits?.readsAcross === true;
  }

  send(key: string, command: Command): Promise<unknown> {
    if (this.cluster) return this.cluster.send(key, command);
    const { sharded } = this;
    if (!sharded && command.name === 'mget') return this.server.send(command);
    return this.server.send(command, sharded).catch((fault: RedisFault) => {
      if (fault.kind === 'CROSSSLOT' && !sharded) this.wasSplit = true;
      if (fault.kind === 'MOVED' || fault.kind === 'ASK') this.useCluster();
      if (!this.cluster) throw fault;
      return this.cluster.send(key, command);
    });
  }

  serverOf(key: string): Server | undefined {
    return this.cluster ? this.cluster.serverOf(key) : this.server;
  }

  async masters(): Promise<readonly Server[]> {
    if (!this.cluster && (this.spread === 'slots' || this.server.state === 'connecting')) {
      const command = this.spread === 'slots' ? { name: 'cluster', args: ['slots'] } : { name: 'ping', args: [] };
      this.consider(await this.server.send(command).catch(() => {}));
    }
    return this.cluster ? this.cluster.masters() : [this.server];
  }

  servers(): readonly Server[] {
    return this.cluster ? this.cluster.servers() : [this.server];
  }

  health(): LinkHealth {
    if (this.cluster) return this.cluster.health();
    const { state, fault } = this.server;
    return { status: state === 'closed' ? 'down' : state, fault };
  }

  close(): void {
    this.server.close();
    this.cluster?.close();
  }

  private consider(slots: unknown): void {
    if (!Array.isArray(slots)) return;
    const masters = new Set((slots as Range[]).map(([, , [host, port]]) => `${host}:${port}`));
    if (masters.size > 1) this.useCluster();
  }

  private useCluster(): void {
    const { server, asCluster } = this;
    if (server.state === 'closed') return;
    const wasDown = server.state === 'down';
    this.cluster = new ClusterLink(asCluster.nodes, asCluster.options);
    server.close(IS_A_NODE);
    if (wasDown) asCluster.options.onChange(server, undefined);
  }
}
