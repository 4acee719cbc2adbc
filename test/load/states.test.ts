import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { next, TRANSITIONS } from '../../src/cache/load/states';

const essay = readFileSync(join(__dirname, '../../docs/internals/architecture.md'), 'utf8');
const ROWS = essay
  .slice(essay.indexOf('## A miss'), essay.indexOf('## The races'))
  .split('\n')
  .filter((line) => /^\| [a-z]/.test(line))
  .map((line) => line.split('|').map((cell) => cell.trim()))
  .map(([, state, event, , then]): never => [state, event, then] as never);

const step = (state, event, patience = 'anyone', mayWait = true) => next({ state, patience } as never, event, mayWait);

describe('the table of states in the docs', () => {
  it.each(ROWS)('goes from %s, on %s, to %s', (...[state, event, then]: string[]) => {
    expect(step(state, event).state).toBe(then);
  });

  it('has every row', () => {
    const rows = Object.entries(TRANSITIONS).flatMap(([state, sights]) =>
      Object.entries(sights).map((row) => [state, ...row]),
    );
    expect(ROWS.map(String).sort()).toEqual(rows.map(String).sort());
  });

  it.each([
    ['done', 'value'],
    ['reading', 'granted'],
  ])('has none from %s on %s', (state, event) => {
    expect(() => step(state, event)).toThrow(`A lookup that is ${state} cannot see ${event}.`);
  });
});

describe('patience', () => {
  const LEVELS = ['anyone', 'this process', 'one more', 'nobody'];
  const AFTER = { circle: 1, abandoned: 1, timeout: 1, error: 2, 'unshared value': 3 };

  it.each(ROWS)('never grows from %s on %s', (...[state, event]: string[]) => {
    const expected = LEVELS.map((_, level) => LEVELS[Math.max(level, AFTER[event] ?? 0)]);
    expect(LEVELS.map((patience) => step(state, event, patience).patience)).toEqual(expected);
  });

  it.each(['missed', 'leasing'])(
    'lets a caller that is %s wait for another process only while it is whole',
    (state) => {
      expect(LEVELS.map((patience) => step(state, 'lease', patience).state)).toEqual([
        'waiting',
        'sharing',
        'sharing',
        'sharing',
      ]);
      expect(step(state, 'lease', 'anyone', false)).toEqual({ state: 'sharing', patience: 'anyone' });
    },
  );

  it("shares the second load's error, and no other ending", () => {
    expect(LEVELS.map((patience) => step('joined', 'error', patience).state)).toEqual([
      'reading',
      'reading',
      'failed',
      'reading',
    ]);
    expect(step('joined', 'value', 'one more').state).toBe('done');
  });
});
