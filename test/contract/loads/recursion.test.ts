import { Cacheable, cached } from 'hotspring';
import { deferred } from '../../support';
import { describeManagers } from '../managers';

// A call that waited for itself would end only at maxWait, long after the test's own time limit.
const PATIENT = { defaults: { maxWait: '1h' } };

describeManagers(({ start }) => {
  it('does not stall a method that calls itself through a helper', async () => {
    await start(PATIENT);
    let depth = 0;
    const helper = async (id) => (await null, tree.find(id));
    class Tree {
      @Cacheable('a')
      async find(id) {
        return depth++ === 0 ? `outer ${await helper(id)}` : 'inner';
      }
    }
    const tree = new Tree();
    expect([await tree.find(1), await tree.find(1)]).toEqual(['outer inner', 'outer inner']);
  });

  it("does not stall two functions that need each other's keys", async () => {
    await start(PATIENT);
    const [begun, bothHaveBegun] = [new Set(), deferred()];
    const body = async (name, other) => {
      if (begun.has(name)) return name;
      if (begun.add(name).size === 2) bothHaveBegun.resolve();
      await bothHaveBegun.promise;
      return `${name} ${await other()}`;
    };
    const left = cached(() => body('left', right), { cacheNames: 'a', name: 'left' });
    const right = cached(() => body('right', left), { cacheNames: 'b', name: 'right' });
    const answers = await Promise.all([left(), right()]);
    expect(answers).toEqual([expect.stringMatching(/^left right/), expect.stringMatching(/^right left/)]);
  });
});
