import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { mongo } from 'mongoose';
import { eventually } from '../../support/async';
import { afterOurExit, stopOnce } from '../../support/lifetime';
import { launch } from '../../support/programs';
import { onFreePort } from '../../support/redis-process';
import { LOOPBACK } from '../../support/redis-server';
import { obtain } from './programs';

export interface Mongo {
  /** Of an empty database. */
  url: string;
  stop(): Promise<void>;
}

/** A replica set of one, since transactions need a replica set. It stops at the latest when the test file ends. */
export async function startMongo(): Promise<Mongo> {
  const dir = mkdtempSync(join(tmpdir(), 'hotspring-'));
  const cancelRemoval = afterOurExit('rm -rf', dir);
  const [port, end] = await onFreePort((port) => {
    const args = ['--dbpath', dir, '--bind_ip', LOOPBACK, '--port', `${port}`, '--nounixsocket', '--replSet', 'tests'];
    return launch(obtain('mongod'), args, 'Waiting for connections');
  });
  const stop = stopOnce(async () => {
    await end('SIGKILL');
    rmSync(dir, { recursive: true, force: true });
    cancelRemoval();
  });

  const host = `${LOOPBACK}:${port}`;
  const url = `mongodb://${host}/test?directConnection=true`;
  const client = await mongo.MongoClient.connect(url);
  try {
    const admin = client.db('admin');
    await admin.command({ replSetInitiate: { _id: 'tests', members: [{ _id: 0, host }] } });
    await eventually(async () => {
      if (!(await admin.command({ hello: 1 })).isWritablePrimary) throw new Error('mongod is not the primary yet.');
    }, 30_000);
  } finally {
    await client.close();
  }
  return { url, stop };
}
