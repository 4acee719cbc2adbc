import { bindTransactions, withCacheTransaction } from 'hotspring';
import { createConnection, mongo } from 'mongoose';
import { cacheOnRedis, startMongo } from '../support';
import { openMongoose } from '../support/clients';
import { begin, describeLayer, itBinds, staleReads, usersOn } from './suite';

let url: string;

cacheOnRedis();

describeLayer(
  'Mongoose',
  async () => {
    ({ url } = await startMongo());
    const db = await openMongoose(url);
    const { User } = db.models;
    return {
      db,
      read: async (session) => (await User.findById(1, null, { session })).name,
      write: (name, session) => User.updateOne({ _id: 1 }, { name }, { session, upsert: true }),
      transaction: (work) => db.transaction(work),
      close: () => db.close(),
    };
  },
  {
    savepoints: false,
    writesAfterRollback: true,
    more(layer) {
      const inSession = (session, work) => session.withTransaction(work).finally(() => session.endSession());
      itBinds("a session of the driver's client", layer, (db, work) => inSession(db.getClient().startSession(), work));
      itBinds('a connection from useDb', layer, (db, work) => db.useDb('other').transaction(work));

      it('stores a put if a connection from useDb is bound as well, and stays bound after that is undone', async () => {
        const [users, other] = [usersOn(layer()), layer().db.useDb('other')];
        const unbind = bindTransactions(other);
        await other.transaction((session) => users.save(1, 'Ada', session)).finally(unbind);
        expect([await users.name(1), users.reads]).toEqual(['Ada', 0]);
        await layer().write('0');
        await users.rename(1, '0');
        expect(await staleReads(layer(), 'commit')).toBe(0);
      });

      it.each([
        ['its own transaction', (db) => (work) => db.transaction(work)],
        ['withSession', (db) => (work) => db.withSession((session) => session.withTransaction(work))],
        ['getClient', (db) => (work) => inSession(db.getClient().startSession(), work)],
      ])('binds %s on a connection that opens later, and opens again', async (_, transactionOf) => {
        const db = createConnection();
        bindTransactions(db);
        const write = (name, session) => db.collection('users').updateOne({ _id: 1 }, { $set: { name } }, { session });
        for (const name of ['Ada', 'Grace']) {
          const opened = db.openUri(url);
          const users = usersOn({ read: layer().read, write });
          const open = await begin(transactionOf(db), async (tx) => (await opened, users.rename(1, name, tx)));
          await users.name(1);
          await open.commit().finally(() => db.close());
          expect(await users.name(1)).toBe(name);
        }
      });

      it('stores no put after an abort by hand that throws nothing', async () => {
        const users = usersOn(layer());
        await withCacheTransaction(async () => {
          const session = await layer().db.startSession();
          session.startTransaction();
          await users.save(1, 'Ada', session);
          await session.abortTransaction();
          await session.endSession();
        });
        expect(await users.name(1)).toBe('0');
      });

      it("binds a session's withTransaction", async () => {
        const session = await layer().db.models.User.startSession();
        expect(await staleReads({ ...layer(), transaction: (work) => session.withTransaction(work) }, 'commit')).toBe(
          0,
        );
        await session.endSession();
      });

      it('binds the session of withSession', async () => {
        const transaction = (work) => layer().db.withSession((session) => session.withTransaction(work));
        expect(await staleReads({ ...layer(), transaction }, 'commit')).toBe(0);
      });

      it('stores no put of a callback that aborted by itself', async () => {
        const users = usersOn(layer());
        await layer().db.transaction((session) => users.save(1, 'Ada', session).then(() => session.abortTransaction()));
        expect(await users.name(1)).toBe('0');
      });

      it('stores no put of an attempt that the driver repeated', async () => {
        const users = usersOn(layer());
        let attempts = 0;
        await layer().db.transaction(async (session) => {
          if (++attempts > 1) return;
          await users.save(1, 'Ada', session);
          throw new mongo.MongoServerError({ message: 'Conflict', errorLabels: ['TransientTransactionError'] });
        });
        expect([attempts, await users.name(1)]).toEqual([2, '0']);
      });
    },
  },
);
