import { hasSubscribers } from 'node:diagnostics_channel';

export const CHANNELS = ['get', 'load', 'write', 'tags', 'error', 'breaker'];

export const subscribedChannels = () => CHANNELS.filter((name) => hasSubscribers(`hotspring:${name}`));
