import { Sentinels } from '../sentinel/sentinels';
import { withCredentials, type Credentials } from '../target/credentials';
import { addressOf, isCluster, type Target } from '../target/target';
import { ClusterLink, type ClusterLinkOptions } from './cluster-link';
import { ClusterNodes, nodesBehind, type Nodes } from './cluster-nodes';
import { EndpointLink } from './endpoint-link';
import { greetEndpoint, greetNode, type Ask } from './greeting';
import type { Link } from './link';
import { outage } from './redis-fault';

export interface LinkOptions extends Omit<ClusterLinkOptions, 'greet' | 'probe'> {
  readonly credentials: Credentials | undefined;
  /** This script is loaded into each server. */
  readonly script: string;
  /** This key of ours holds nothing. */
  readonly probeKey: string;
}

/** This function starts to connect to wherever the client points. */
export function openLink(client: Target['client'], { credentials, script, probeKey, ...shared }: LinkOptions): Link {
  const forNodes = { ...shared, greet: (ask: Ask) => greetNode(ask, script) };
  const loggingIn = (nodes: Nodes): Nodes => ({
    seeds: () => nodes.seeds().map((seed) => withCredentials(seed, credentials)),
    announced: (host, port) => withCredentials(nodes.announced(host, port), credentials),
  });
  if (isCluster(client)) return new ClusterLink(loggingIn(new ClusterNodes(client)), forNodes);

  const follow = () => link.servers().forEach((server) => server.move());
  const sentinels = client.options.sentinels ? new Sentinels(client, shared.timeout, follow) : undefined;
  const address = sentinels ?? addressOf(client);
  const greet = async (ask: Ask) => {
    const traits = await greetEndpoint(ask, script, probeKey);
    // A replica may be set to take writes, which nobody else would see.
    if (sentinels && traits.info.get('role') === 'slave') throw outage('read-only', address.label, 'is a replica');
    return traits;
  };
  const link: Link = new EndpointLink(
    withCredentials(address, credentials),
    { ...shared, greet, probe: { name: 'unlink', args: [probeKey] }, onClose: () => sentinels?.close() },
    { nodes: loggingIn(nodesBehind(client)), options: forNodes },
  );
  return link;
}
