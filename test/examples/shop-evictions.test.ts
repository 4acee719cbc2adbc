import { cpSync, mkdtempSync, readFileSync, rmSync, symlinkSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describeRedis, startRedis } from '../support';
import { describeMariaDb, startMariaDb } from '../support/mariadb';
import { ROOT, runExample } from './program';

const sourceOf = (file) => readFileSync(join(ROOT, 'examples/shop', file), 'utf8');

/** Each eviction of the shop is listed with its file as it would be without it. A put on `insert` outdates nothing. */
const WITHOUT_ONE = ['products.ts', 'orders.ts'].flatMap((file) => {
  const source = sourceOf(file);
  const writes = source.matchAll(/@Cache(?:Evict|Put)\((?!\{ key: '#result)\{ (.*) \}\)\n(?=(?:.*\n)*?.*async (\w+))/g);
  return [...writes].flatMap(({ 0: line, 1: list, 2: method, index }) => {
    const options = list.split(', ');
    return options.map((option) => {
      const rest = options.length > 1 ? line.replace(list, options.filter((other) => other !== option).join()) : '';
      return [option, method, file, source.slice(0, index) + rest + source.slice(index + line.length)];
    });
  });
});

describeRedis("the shop's own tests", () => {
  describeMariaDb('under enableTestCaching', () => {
    let env, copy;

    beforeAll(async () => {
      const [db, redis] = await Promise.all([startMariaDb(), startRedis()]);
      await db.admin.query(sourceOf('schema.sql'));
      env = { MYSQL_URL: `${db.url}/shop`, REDIS_URL: redis.url };
      copy = mkdtempSync(join(tmpdir(), 'hotspring-shop-'));
      for (const name of ['examples', 'src', 'tsconfig.json'])
        cpSync(join(ROOT, name), join(copy, name), { recursive: true });
      symlinkSync(join(ROOT, 'node_modules'), join(copy, 'node_modules'));
    }, 60_000);
    afterAll(() => rmSync(copy, { recursive: true, force: true }));

    it('pass', async () => {
      const passed = { code: 0, stdout: expect.stringMatching(/pass 4\n.*fail 0/), stderr: '' };
      expect(await runExample('shop/shop.test.ts', env)).toEqual(passed);
    });

    it('cover six evictions', () => expect(WITHOUT_ONE).toHaveLength(6));

    it.each(WITHOUT_ONE)('fail without %s on %s', async (_option, _method, file, source) => {
      const path = join(copy, 'examples/shop', file);
      writeFileSync(path, source);
      const { code, stdout } = await runExample('shop/shop.test.ts', env, copy);
      writeFileSync(path, sourceOf(file));
      expect([code, stdout]).toEqual([
        1,
        expect.stringMatching(/(Products|Catalog)\.\w+ now returns a different value/),
      ]);
    });
  });
});
