import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { obtainRedisServer, REDIS_MISSING } from '../../support/redis-binary';
import { obtain } from './programs';

const SUITE = join(__dirname, '..');

export default function globalSetup() {
  if (!existsSync(join(SUITE, 'node_modules')))
    throw new Error('Run "npm run test:orms", which installs the libraries.');
  if (!obtainRedisServer()) throw new Error(REDIS_MISSING);
  obtain('postgres');
  obtain('mongod');
  generatePrismaClient('prisma/schema.prisma', 'node_modules/.prisma/client');
  generatePrismaClient('prisma/mariadb.prisma', 'node_modules/.prisma/mariadb');
}

function generatePrismaClient(schema: string, output: string) {
  const textOf = (path: string) => {
    const file = join(SUITE, path);
    return existsSync(file) && readFileSync(file, 'utf8').replace(/\s+/g, ' ');
  };
  if (textOf(schema) === textOf(join(output, 'schema.prisma'))) return;
  execFileSync(process.execPath, ['node_modules/prisma/build/index.js', 'generate', '--schema', schema], {
    cwd: SUITE,
    // Generating never runs the engine for migrations, but downloads it unless it is given some file in its place.
    env: { ...process.env, PRISMA_SCHEMA_ENGINE_BINARY: process.execPath, CHECKPOINT_DISABLE: '1' },
  });
}
