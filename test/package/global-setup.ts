import { mkdtempSync, renameSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { afterOurExit } from '../support/lifetime';
import { obtainRedisServer, REDIS_MISSING } from '../support/redis-binary';
import { ROOT, run, tarball, workspace } from './projects';
import { installRuntimes } from './runtimes';

export default async function globalSetup() {
  if (!obtainRedisServer()) throw new Error(REDIS_MISSING);
  process.env.HOTSPRING_WORKSPACE = mkdtempSync(join(tmpdir(), 'hotspring-package-'));
  afterOurExit('rm -rf', workspace());
  const { stdout } = await run(ROOT, 'npm', ['pack', '--silent', '--pack-destination', workspace()]);
  renameSync(join(workspace(), stdout.trim()), tarball());
  await installRuntimes();
}
