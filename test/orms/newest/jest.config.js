module.exports = {
  ...require('../jest.config'),
  displayName: 'newest',
  rootDir: '../../..',
  resolver: '<rootDir>/test/orms/newest/jest-resolver.js',
  globals: { newestLibraries: true },
};
