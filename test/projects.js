// This file decides which command runs which test file, and on what.
const { join } = require('node:path');
const OTHER_SERVERS = require('./support/server-packages.json');

/** These have commands and configs of their own. */
const SEPARATE = ['{package,orms}/**/*'];

/** `npm run test:faults` runs these. `npm test` runs every file that is in neither list. */
const FAULTS = [
  // These check histories and models.
  'consistency/**/{history,model,processes}*',
  // These break servers and links, or wait for real deadlines.
  '{fleet,outage,servers,strict}/**/!(watchdog|key-prefix)',
  'redis/{bloom-filter,connecting,local-tier,secrets}',
  // These build or run whole programs.
  '{cli,examples}/**/*',
  'differential/**/*release*',
  'serialization/size',
  'load/large-batches',
];

/** These depend on the server's scripts, replies, ACL rules, Pub/Sub or replication, so they run on each server. */
const ON_EVERY_SERVER = ['contract/**/*', 'outage/lost-writes', 'redis/local-tier', 'servers/{connections,endpoints}'];

const globOf = (name) => `**/test/${name}.test.ts`;

function project(displayName, { files, except = [], tsconfig = 'tsconfig.json', ...options }) {
  return {
    displayName,
    rootDir: join(__dirname, '..'),
    roots: ['<rootDir>/src', '<rootDir>/test'],
    testMatch: [...files.map(globOf), ...[...except, ...SEPARATE].map((name) => `!${globOf(name)}`)],
    testEnvironment: '<rootDir>/test/support/environment.ts',
    transform: { '\\.ts$': ['ts-jest', { tsconfig: `<rootDir>/${tsconfig}` }] },
    moduleNameMapper: {
      '^hotspring$': '<rootDir>/src/index.ts',
      '^hotspring/(sql|testing)$': '<rootDir>/src/$1/index.ts',
      '^hotspring/(.*)$': '<rootDir>/src/integrations/$1.ts',
    },
    ...options,
  };
}

const quick = [
  project('quick', { files: ['**/*'], except: FAULTS }),
  // The kind of decorator changes only how a method is wrapped, which no store can see.
  project('standard decorators', {
    files: ['contract/**/*'],
    except: ['contract/redis-entries'],
    tsconfig: 'tsconfig.standard.json',
    globals: { contractManagers: ['memory'] },
  }),
];

const faults = [
  project('faults', { files: FAULTS }),
  project('Cluster and proxy', { files: ['consistency/{puts-that-*,batched-writes}'], globals: { spreadsKeys: true } }),
];

const otherServers = Object.keys(OTHER_SERVERS).map((server) =>
  project(server, {
    files: ON_EVERY_SERVER,
    except: ['contract/wrapping'],
    globals: { contractManagers: ['redis'] },
    globalSetup: '<rootDir>/test/support/other-servers.ts',
    testEnvironmentOptions: { server },
  }),
);

const common = {
  rootDir: join(__dirname, '..'),
  testTimeout: 30_000,
  // The fault tests race processes and servers of their own against deadlines, so each file gets two cores.
  maxWorkers: '50%',
  // Even a single worker is then a process of its own, so a leaked handle cannot keep the run from ending.
  workerIdleMemoryLimit: '1GB',
  workerGracefulExitTimeout: 5000,
  globalSetup: '<rootDir>/test/support/global-setup.ts',
};

module.exports = { common, quick, faults, otherServers };
