// This runs the suite twice: on the established majors of the libraries, and on their newest majors under Node 24.
// A first argument of `established` or `newest` picks one run. The other arguments go to jest.
const { execFileSync, spawnSync } = require('node:child_process');
const { join } = require('node:path');

const NEWEST = join(__dirname, 'newest');

const install = (folder) =>
  execFileSync('npm', ['--prefix', folder, 'install', '--no-audit', '--no-fund', '--loglevel', 'error'], {
    stdio: 'inherit',
  });

function passes(node, folder, args, env = {}) {
  const command = [require.resolve('jest/bin/jest'), '--config', join(folder, 'jest.config.js'), ...args];
  const { error, status } = spawnSync(node, command, { stdio: 'inherit', env: { ...process.env, ...env } });
  if (error) throw error;
  return status === 0;
}

const RUNS = {
  established: (args) => passes(process.execPath, __dirname, args),
  newest(args) {
    install(NEWEST);
    // Several of the libraries are ES modules, which jest can require only with the first flag.
    const flags = [
      '--experimental-vm-modules --disable-warning=ExperimentalWarning',
      `--require ${JSON.stringify(join(NEWEST, 'register.js'))}`,
    ];
    const NODE_OPTIONS = [process.env.NODE_OPTIONS ?? '', ...flags].join(' ');
    return passes(join(NEWEST, 'node_modules/.bin/node'), NEWEST, args, { NODE_OPTIONS });
  },
};

const args = process.argv.slice(2);
const names = Object.keys(RUNS).includes(args[0]) ? [args.shift()] : Object.keys(RUNS);
install(__dirname);
for (const name of names) if (!RUNS[name](args)) process.exitCode = 1;
