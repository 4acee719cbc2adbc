const STOCK = 1_000_000;
const ROUNDS = 36;
const WRITERS = 3;
const READERS = 4;

/**
 * Races readers with price changes, orders that commit and orders that roll back, over all the shops.
 *
 * Every committed change raises a row's version by one, so the count of writes that were acknowledged when a read
 * began gives the least version that it may see. Orders that commit take two of a product and those that roll back
 * take one, so an odd stock was never committed.
 */
export async function race(shops) {
  const ids: number[] = [];
  for (const name of ['A', 'B', 'C', 'D']) {
    ids.push((await shops[0].post('/products', { name, category: 'raced', price: 1, stock: STOCK })).id);
  }
  // Its id is the highest, so an order fails on it after its other line has been written.
  const soldOut = await shops[0].post('/products', { name: 'Sold out', category: 'gone', price: 1, stock: 0 });
  const order = (productId, quantity, ...more) => ({ lines: [{ productId, quantity }, ...more] });
  for (const id of ids) await shops[0].post('/orders', order(id, 2));

  const acknowledged = new Map(ids.map((id) => [id, 2]));
  const acknowledge = (id) => acknowledged.set(id, acknowledged.get(id) + 1);
  const counts = { reads: 0, commits: 0, rollbacks: 0 };
  const wrong = [];

  const reads = [
    async (shop, id) => ({ wanted: [id], rows: [await shop.get(`/products/${id}`)] }),
    async (shop) => ({ wanted: ids, rows: await shop.get(`/products/batch?ids=${ids}`) }),
    async (shop) => ({ wanted: ids, rows: (await shop.get('/products?category=raced&sort=price')).items }),
    async (shop) => ({ wanted: ids, rows: await shop.get('/bestsellers') }),
  ];
  async function check(kind, shop, id) {
    const least = new Map(acknowledged);
    const { wanted, rows } = await reads[kind % reads.length](shop, id);
    counts.reads++;
    for (const wantedId of wanted) {
      const row = rows.find((it) => it.id === wantedId);
      if (!row || row.version < least.get(wantedId)) wrong.push({ fault: 'stale', row, least: least.get(wantedId) });
      else if (row.stock % 2 === 1 || row.sold % 2 === 1) wrong.push({ fault: 'rolled back', row });
    }
  }

  const writes = [
    async (shop, id, round) => {
      await shop.patch(`/products/${id}`, { price: round });
      acknowledge(id);
      counts.commits++;
    },
    async (shop, id) => {
      await shop.post('/orders', order(id, 2));
      acknowledge(id);
      counts.commits++;
    },
    async (shop, id) => {
      const { status } = await shop.send('POST', '/orders', order(id, 1, { productId: soldOut.id, quantity: 1 }));
      if (status !== 409) throw new Error(`An order for a sold-out product got ${status}.`);
      counts.rollbacks++;
    },
  ];
  const pick = (list, turn) => list[turn % list.length];

  async function write(writer) {
    for (let round = 0; round < ROUNDS; round++) {
      const id = pick(ids, round + (writer >> 1));
      const turn = writer + (round >> 2);
      await pick(writes, writer + round)(pick(shops, turn), id, round);
      // At once, and from the other process: where a stale answer is most likely.
      await Promise.all(reads.map((_, kind) => check(kind, pick(shops, turn + 1), id)));
    }
  }
  let writing = true;
  async function read(reader) {
    for (let turn = reader; writing; turn++) await check(turn, pick(shops, reader), pick(ids, turn >> 2));
  }

  await Promise.all([
    Promise.all(Array.from({ length: WRITERS }, (_, writer) => write(writer))).finally(() => (writing = false)),
    ...Array.from({ length: READERS }, (_, reader) => read(reader)),
  ]);
  return { ids, acknowledged, wrong, ...counts };
}
