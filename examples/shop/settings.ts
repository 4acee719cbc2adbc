import { integer } from './input';

function required(name: string, example: string): string {
  const value = process.env[name];
  if (!value) throw new Error(`Set ${name}, such as ${example}.`);
  return value;
}

export const readSettings = () => ({
  mysqlUrl: required('MYSQL_URL', 'mysql://root@127.0.0.1:3307/shop'),
  redisUrl: required('REDIS_URL', 'redis://127.0.0.1:6380'),
  port: integer(0, 65_535)(process.env.PORT ?? 3000, 'PORT'),
  refreshSeconds: integer(1, 86_400)(process.env.REFRESH_SECONDS ?? 60, 'REFRESH_SECONDS'),
});
