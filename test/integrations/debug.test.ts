import { execFile } from 'node:child_process';
import { join } from 'node:path';
import { promisify } from 'node:util';

function run(NODE_DEBUG) {
  const args = ['--require', require.resolve('tsx/cjs'), join(__dirname, 'debug.program.ts')];
  // The program is outside the files that tsconfig.json includes, so tsx compiles its decorators as standard ones.
  return promisify(execFile)(process.execPath, args, {
    cwd: join(__dirname, '../..'),
    env: { ...process.env, NODE_DEBUG },
  });
}

describe('NODE_DEBUG', () => {
  it("prints each call's method, key, outcome and reason on one line, and no value", async () => {
    const { stderr } = await run('hotspring');
    expect(
      stderr
        .replace(/^HOTSPRING \d+: /gm, '')
        .trimEnd()
        .split('\n'),
    ).toEqual([
      'Users.find users::1 miss (there is no entry)',
      'Users.find users::1 load stored',
      'Users.find users::1 hit',
      'Users.find users bypass (its condition is false)',
      'Users.find users bypass (it is inside withoutCache)',
      'Users.find users::veto miss (there is no entry)',
      'Users.find users::veto load not-stored (unless is true)',
      'Users.find users::bad miss (there is no entry)',
      'Users.find users::bad load failed',
      'Users.save users::1 put',
      'Users.remove users::1 evict',
      'Users.removeAll users clear',
      'evict tags a, b',
      'users::two\\x0alines %s miss (there is no entry)',
      'broken::k evict (the put could not be stored)',
      expect.stringMatching(/^broken::k put fault \(.*"broken".*\)$/),
    ]);
    expect(stderr).not.toContain('secret');
  });

  it('prints nothing unless it names hotspring', async () => {
    expect(await run('other')).toEqual({ stdout: '', stderr: '' });
  });
});
