import { obtainRedisServer, REDIS_MISSING } from './redis-binary';

export default function globalSetup() {
  if (obtainRedisServer()) return;
  if (process.env.CI) throw new Error(`${REDIS_MISSING} CI is set, so the Redis suites may not be skipped.`);
  console.warn(`\nSkipping the Redis suites: ${REDIS_MISSING}\n`);
}
