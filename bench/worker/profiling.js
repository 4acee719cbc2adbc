import { writeFileSync } from 'node:fs';
import { Session } from 'node:inspector/promises';

const session = new Session();

export async function startProfile() {
  session.connect();
  await session.post('Profiler.enable');
  await session.post('Profiler.setSamplingInterval', { interval: 250 });
  await session.post('Profiler.start');
}

/** Writes the profile, and returns the functions with the greatest share of the time that was not idle. */
export async function stopProfile(_state, { file }) {
  const { profile } = await session.post('Profiler.stop');
  writeFileSync(file, JSON.stringify(profile));
  const samples = new Map();
  let total = 0;
  for (const { callFrame, hitCount } of profile.nodes) {
    if (callFrame.functionName === '(idle)') continue;
    const path = callFrame.url.replace(/.*\/(node_modules|dist|bench)\//, '');
    const place = `${callFrame.functionName || '(anonymous)'} ${path && `${path}:${callFrame.lineNumber + 1}`}`;
    samples.set(place, (samples.get(place) ?? 0) + hitCount);
    total += hitCount;
  }
  const top = [...samples].sort(([, a], [, b]) => b - a).slice(0, 30);
  return { file, top: top.map(([place, count]) => ({ place, share: count / total })) };
}
