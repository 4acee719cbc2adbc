/** ioredis 6 takes these names, as options or as a URL's parameters. It ignores anything else in silence. */
const NAMES = `
  host port path family db username password tls keyPrefix connectionName clientInfoTag disableClientInfo Connector
  connectTimeout disconnectTimeout commandTimeout socketTimeout blockingTimeout blockingTimeoutGrace keepAlive noDelay
  retryStrategy reconnectOnError maxRetriesPerRequest maxLoadingRetryTime autoResubscribe autoResendUnfulfilledCommands
  lazyConnect enableReadyCheck enableOfflineQueue offlineQueue commandQueue enableAutoPipelining
  autoPipeliningIgnoredCommands readOnly stringNumbers protocol replyMapping monitor scripts himportFieldsets
  showFriendlyErrorStack maintNotifications maintEndpointType maintRelaxedCommandTimeout maintRelaxedSocketTimeout
  name role sentinels sentinelUsername sentinelPassword sentinelTLS enableTLSForSentinelMode sentinelRetryStrategy
  sentinelReconnectStrategy sentinelCommandTimeout sentinelMaxConnections updateSentinels preferredSlaves natMap
  failoverDetector`
  .trim()
  .split(/\s+/);

export function isOptionName(name: string): boolean {
  return NAMES.includes(name);
}

/** This function says what to do about a name that ioredis does not know. */
export function adviceFor(name: string): string {
  const start = /^ssl|^tls/i.test(name) ? 'tls' : name.toLowerCase().replace(/[_-]/g, '');
  const meant = NAMES.find((known) => known.toLowerCase().startsWith(start));
  return meant ? `Did you mean "${meant}"?` : 'Remove it, or use the name that ioredis has for it.';
}
