export { cacheOnRedis } from './caching';
export { type Mongo, startMongo } from './mongo';
export { type Postgres, startPostgres, TABLES } from './postgres';

/** This is true in the run on the newest majors, for the few places where their APIs differ. */
export const IS_NEWEST = 'newestLibraries' in globalThis;
