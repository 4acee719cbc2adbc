import { findRedisServer } from './redis-binary';

/** `describe` where there is a redis-server, else `describe.skip`. Undefined outside jest. */
export const describeRedis = findRedisServer() ? globalThis.describe : globalThis.describe?.skip;
