import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { describeRedis, eventually, startRedis } from '../support';
import { describeMariaDb, startMariaDb } from '../support/mariadb';
import { ROOT, runExample } from './program';
import { race } from './shop-load';
import { startShop } from './shop-process';

describeRedis('the shop', () => {
  describeMariaDb('as two processes on MariaDB', () => {
    let db, redis, env, a, b;

    beforeAll(async () => {
      [db, redis] = await Promise.all([startMariaDb(), startRedis()]);
      await db.admin.query(readFileSync(join(ROOT, 'examples/shop/schema.sql'), 'utf8'));
      await db.admin.query(`INSERT INTO orders () VALUES ();
        INSERT INTO order_lines (order_id, product_id, quantity, price) VALUES (1, 7, 1, 3200)`);
      env = { MYSQL_URL: `${db.url}/shop`, REDIS_URL: redis.url, REFRESH_SECONDS: '3600' };
      [a, b] = await Promise.all([startShop(env), startShop(env)]);
    }, 60_000);

    const statements = (action) => db.statementsDuring(action);
    const names = (products) => products.map((product) => product.name);
    const add = (name, category = 'new') => a.post('/products', { name, category, price: 100, stock: 10 });
    const order = (...lines) => ({ lines: lines.map(([productId, quantity]) => ({ productId, quantity })) });

    it('is warm before its first request', async () => {
      const ran = await statements(async () => {
        expect(await a.get('/products')).toMatchObject({ total: 8 });
        expect(await b.get('/bestsellers')).toMatchObject([{ name: 'Teapot', sold: 1 }]);
        expect(await a.get('/products/7')).toMatchObject({ name: 'Teapot' });
      });
      expect(ran).toEqual([]);
    });

    it('runs one query for a crowd that asks both processes for a cold product', async () => {
      const ran = await statements(async () => {
        const answers = await Promise.all(Array.from({ length: 40 }, (_, n) => [a, b][n % 2].get('/products/1')));
        expect(names(answers)).toEqual(Array(40).fill('Sencha'));
      });
      expect(ran).toEqual(['SELECT * FROM products WHERE id = 1']);
    });

    it('queries only the missing ids of a batch, and shares them with reads by id', async () => {
      await a.get('/products/2');
      const ran = await statements(async () => {
        expect(names(await b.get('/products/batch?ids=4,2,999,3'))).toEqual(['Rooibos', 'Assam', 'Oolong']);
        expect(await a.get('/products/3')).toMatchObject({ name: 'Oolong' });
      });
      expect(ran).toEqual(['SELECT * FROM products WHERE id IN (4, 3)']);
    });

    it('sorts and pages a result with no further query', async () => {
      const tea = async (shop, paging) => names((await shop.get(`/products?category=tea&${paging}`)).items);
      const ran = await statements(async () => {
        expect(await tea(a, 'sort=price&size=3')).toEqual(['Rooibos', 'Assam', 'Sencha']);
        expect(await tea(b, 'sort=price&size=3&page=2')).toEqual(['Oolong']);
        expect(await tea(a, 'sort=-price&size=1')).toEqual(['Oolong']);
        expect(await tea(b, 'sort=name')).toEqual(['Assam', 'Oolong', 'Rooibos', 'Sencha']);
        expect(await tea(a, 'page=9')).toEqual([]);
        expect(await tea(b, 'maxPrice=650')).toEqual(['Assam', 'Rooibos']);
      });
      expect(ran).toEqual([expect.stringMatching(/'tea'.*NULL/), expect.stringMatching(/'tea'.*650/)]);
      expect(await redis.admin.keys('*queries::*')).toContainEqual(expect.stringMatching(/queries::[0-9a-f]{64}$/));
    });

    it('turns unknown ids away without a query', async () => {
      const ran = await statements(async () => {
        for (let id = 5000; id < 5050; id++) expect((await a.send('GET', `/products/${id}`)).status).toBe(404);
        expect(await b.get('/products/batch?ids=6000,6001')).toEqual([]);
      });
      expect(ran).toEqual([]);
    });

    it('finds a new product from the other process, also once its entry is evicted', async () => {
      const { id } = await add('Matcha');
      await a.post('/orders', order([id, 1]));
      expect(await b.get(`/products/${id}`)).toMatchObject({ name: 'Matcha', stock: 9 });
    });

    it('stores a changed product, and reloads each query on its table once', async () => {
      await b.get('/products?category=coffee');
      const changed = await a.patch('/products/5', { price: 1300 });
      expect(changed).toEqual({ id: 5, name: 'Yirgacheffe', category: 'coffee', price: 1300, stock: 30, version: 2 });
      const ran = await statements(async () => {
        for (const shop of [b, a]) {
          expect(await shop.get('/products/5')).toEqual(changed);
          expect((await shop.get('/products?category=coffee')).items).toContainEqual(changed);
        }
      });
      expect(ran).toEqual([expect.stringContaining("'coffee'")]);
    });

    it('commits an order, and shows it in the other process', async () => {
      await Promise.all([b.get('/products/6'), b.get('/bestsellers')]);
      expect(await a.post('/orders', order([6, 5], [2, 1]))).toMatchObject({ total: 5 * 800 + 650 });
      expect(await b.get('/products/6')).toMatchObject({ stock: 45 });
      expect((await b.get('/bestsellers'))[0]).toMatchObject({ id: 6, sold: 5 });
      expect(await b.get('/sales')).toContainEqual({ productId: 6, revenue: 5 * 800 });
    });

    it('keeps nothing of an order that it rolled back', async () => {
      const before = await b.get('/products/4');
      const ran = await statements(async () => {
        const refusal = await a.send('POST', '/orders', order([4, 1], [8, 1]));
        expect(refusal).toEqual({ status: 409, body: { error: 'Iron kettle: 1 ordered, but 0 in stock.' } });
      });
      expect(ran).toContain('SELECT * FROM products WHERE id = 4');
      expect(ran.at(-1)).toBe('rollback');
      for (const shop of [a, b]) expect(await shop.get('/products/4')).toEqual(before);
    });

    it('never answers with a stale or rolled-back row under load', async () => {
      let load;
      const ran = await statements(async () => (load = await race([a, b])));
      expect(load.wrong).toEqual([]);
      expect(load).toMatchObject({ commits: 72, rollbacks: 36 });
      expect(ran.filter((sql) => sql === 'rollback')).toHaveLength(load.rollbacks);

      // Uncached, every read would be a query. The transactions' own are one for a commit and two for a rollback.
      const queries = ran.filter((sql) => sql.startsWith('SELECT')).length - load.commits - 2 * load.rollbacks;
      expect(queries).toBeLessThan(load.reads * 0.75);

      const [rows] = await db.admin.query('SELECT * FROM products WHERE id IN (?)', [load.ids]);
      expect(rows.map((row) => [row.id, row.version])).toEqual([...load.acknowledged]);
      const readAll = async (shop) => {
        expect(await shop.get(`/products/batch?ids=${load.ids}`)).toEqual(rows);
        expect((await shop.get('/products?category=raced')).items).toEqual(rows);
        for (const row of rows) expect(await shop.get(`/products/${row.id}`)).toEqual(row);
      };
      await readAll(a);
      expect(await statements(() => readAll(b))).toEqual([]);
    });

    it('counts hits in /metrics', async () => {
      const hits = async () => {
        const lines = (await a.get('/metrics')).split('\n');
        const line = lines.find((it) => /^cache_gets_total\{(?=.*cache="products")(?=.*result="hit")/.test(it));
        return Number(line.split(' ').at(-1));
      };
      await a.get('/products/1');
      const before = await hits();
      await a.get('/products/1');
      expect(await hits()).toBe(before + 1);
    });

    it('keeps quotes and SQL in a name as text', async () => {
      const text = "Ada's \\ ? 🍵'; DROP TABLE products; --";
      const product = await add(text, text);
      expect((await b.get(`/products?category=${encodeURIComponent(text)}`)).items).toEqual([product]);
    });

    it.each([
      ['GET', '/products/one', undefined, 400, 'id must be a whole number from 1'],
      ['GET', '/products/99999999999', undefined, 400, 'id must be a whole number from 1'],
      ['GET', '/products/4000', undefined, 404, 'There is no product 4000.'],
      ['GET', '/products/batch', undefined, 400, 'query.ids must be a list of 1 to 100 items.'],
      ['GET', '/products/batch?ids=1,,2', undefined, 400, 'query.ids[1] must be a whole number'],
      ['GET', '/products?sort=constructor', undefined, 400, 'query.sort must be one of id, name, price, -price.'],
      ['GET', '/products?size=101', undefined, 400, 'query.size must be a whole number from 1 to 100.'],
      ['GET', '/products?colour=red', undefined, 400, '"colour" is unknown'],
      ['GET', '//', undefined, 404, 'There is no such path.'],
      ['DELETE', '/products/1', undefined, 405, '/products/:id takes GET, PATCH.'],
      ['POST', '/products', '{', 400, 'The body must be JSON.'],
      ['POST', '/products', 'null', 400, 'body must be an object.'],
      ['POST', '/products', { name: 'Cup' }, 400, 'body.category is missing.'],
      ['POST', '/products', { name: 'x'.repeat(70_000) }, 413, 'The body must be at most 65536 bytes.'],
      ['PATCH', '/products/1', { price: -1 }, 400, 'body.price must be a whole number from 0'],
      ['PATCH', '/products/1', { name: '\ud800' }, 400, 'body.name must be text'],
      ['PATCH', '/products/4000', { price: 1 }, 404, 'There is no product 4000.'],
      ['POST', '/orders', order(), 400, 'body.lines must be a list'],
      ['POST', '/orders', order([1, 0.5]), 400, 'body.lines[0].quantity must be a whole number'],
      ['POST', '/orders', order([4000, 1]), 404, 'There is no product 4000.'],
    ])('refuses bad request %#, %s %s, and says why', async (method, path, body, status, error) => {
      expect(await a.send(method, path, body)).toEqual({ status, body: { error: expect.stringContaining(error) } });
    });

    it('picks up what was written behind its back at the next scheduled refresh', async () => {
      const refreshing = await startShop({ ...env, REFRESH_SECONDS: '1' });
      await db.admin.query("INSERT INTO products VALUES (3000, 'Whisk', 'ware', 1500, 3, 1)");
      await eventually(async () => expect(names((await a.get('/products?size=100')).items)).toContain('Whisk'));
      await eventually(() => b.get('/products/3000'));
      expect(await refreshing.stop()).toMatchObject({ code: 0, stderr: '' });
    });

    it('keeps to its prefix, and ends on SIGTERM with nothing to report', async () => {
      expect((await redis.admin.keys('*')).filter((key) => !key.startsWith('examples:shop:'))).toEqual([]);
      for (const shop of [a, b]) expect(await shop.stop()).toMatchObject({ code: 0, stderr: '' });
    });
  });

  it('names a setting that is missing', async () => {
    expect(await runExample('shop/main.ts')).toMatchObject({ code: 1, stderr: expect.stringContaining('MYSQL_URL') });
  });
});
