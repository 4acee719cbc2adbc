const project = (displayName, tsconfig, testMatch) => ({
  displayName,
  testMatch,
  testEnvironment: '<rootDir>/test/support/environment.ts',
  roots: ['<rootDir>/src', '<rootDir>/test'],
  transform: { '\\.ts$': ['ts-jest', { tsconfig }] },
  moduleNameMapper: {
    '^hotspring$': '<rootDir>/src/index.ts',
    '^hotspring/(.*)$': '<rootDir>/src/integrations/$1.ts',
  },
});

module.exports = {
  testTimeout: 30_000,
  globalSetup: '<rootDir>/test/support/global-setup.ts',
  projects: [
    project('experimental decorators', 'tsconfig.json', ['<rootDir>/test/**/*.test.ts']),
    project('standard decorators', 'tsconfig.standard.json', ['<rootDir>/test/contract/**/*.test.ts']),
  ],
};
