import { readFileSync } from 'node:fs';
import { arch, availableParallelism, cpus, totalmem, type } from 'node:os';
import { join } from 'node:path';
import { BENCH, ROOT } from '../build.js';

const manifest = (...folder) => JSON.parse(readFileSync(join(...folder, 'package.json'), 'utf8'));

function installed(folder, dependency) {
  const { name, version } = manifest(folder, 'node_modules', dependency);
  return `${name} ${version}`;
}

export function describeMachine(server, { rounds, ms }) {
  const peers = Object.keys(manifest(BENCH).dependencies).map((dependency) => installed(BENCH, dependency));
  const memory = `${Math.round(totalmem() / 2 ** 30)} GiB`;
  return {
    Hardware: `${cpus()[0]?.model.trim()}, ${availableParallelism()} cores, ${memory}, ${type()} ${arch()}`,
    Software: `Node ${process.versions.node}, Redis ${server.version} on loopback`,
    hotspring: `${manifest(ROOT).version}, on ${installed(ROOT, 'ioredis')}`,
    Others: peers.join(', '),
    Rounds: `${rounds} of ${ms} ms`,
  };
}
