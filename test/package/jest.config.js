const { projects } = require('../../jest.config');

const { testEnvironment, transform } = projects[0];

module.exports = {
  rootDir: '../..',
  roots: ['<rootDir>/test/package'],
  testMatch: ['**/*.test.ts'],
  testEnvironment,
  transform,
  testTimeout: 600_000,
  verbose: true,
  globalSetup: '<rootDir>/test/package/global-setup.ts',
};
