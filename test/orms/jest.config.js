const { projects } = require('../../jest.config');

const { testEnvironment, moduleNameMapper } = projects[0];

module.exports = {
  rootDir: '../..',
  roots: ['<rootDir>/test/orms'],
  testMatch: ['**/*.test.ts'],
  testEnvironment,
  transform: { '\\.ts$': ['ts-jest', { tsconfig: '<rootDir>/test/orms/tsconfig.json' }] },
  moduleNameMapper,
  setupFilesAfterEnv: ['<rootDir>/test/orms/sql/tables-check.ts'],
  testTimeout: 60_000,
  maxWorkers: '50%',
  workerIdleMemoryLimit: '1GB',
  globalSetup: '<rootDir>/test/orms/support/global-setup.ts',
};
