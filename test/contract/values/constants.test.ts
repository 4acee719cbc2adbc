import { Cacheable } from 'hotspring';
import { describeManagers } from '../managers';
import { watchWarnings } from '../warnings';

watchWarnings();

class Role {
  static readonly ADMIN = new Role(['write']);
  private constructor(readonly rights: string[]) {}
}
class Plan {
  static readonly FREE = new Plan(0);
  readonly #price: number;
  private constructor(price: number) {
    this.#price = price;
  }
  price() {
    return this.#price;
  }
}
class Member {
  static last: Member;
  role = Role.ADMIN;
  plan = Plan.FREE;
  constructor(public id: number) {
    Member.last = this;
  }
}

let sessionClasses = 0;

/** What has been seen of a class lasts for the process, so each test gets one with a name of its own. */
function sessionClass() {
  class Session {
    static current = new Session(0);
    constructor(public id: number) {}
  }
  return Object.defineProperty(Session, 'name', { value: `Session${++sessionClasses}` });
}

function service(load) {
  const runs = jest.fn(load);
  class Members {
    @Cacheable('members')
    async find(id) {
      return runs(id);
    }
  }
  return { members: new Members(), runs };
}

describeManagers(({ start }) => {
  describe.each([false, true])('a constant in a result, with shareValues %s,', (shareValues) => {
    it.each([
      ['alone', () => Role.ADMIN, (role) => [role, Plan.FREE]],
      ['in an entity', (id) => [new Member(id)], ([{ role, plan }]) => [role, plan]],
      ['in a map', () => new Map([[Role.ADMIN, Plan.FREE]]), (map) => [...map][0]],
    ])('is itself for waiters and on every hit, %s', async (_, load, pick) => {
      await start({ defaults: { shareValues } });
      const { members, runs } = service(load);
      const results = await Promise.all([members.find(1), members.find(1), members.find(1)]);
      // A value that is often read from Redis is kept, and copied from then on.
      for (let hit = 0; hit < 30; hit++) results.push(await members.find(1));
      for (const [role, plan] of results.map(pick))
        expect([role === Role.ADMIN, plan === Plan.FREE]).toEqual([true, true]);
      expect(runs).toHaveBeenCalledTimes(1);
      expect([Role.ADMIN, Role.ADMIN.rights, Plan.FREE].some(Object.isFrozen)).toBe(false);
    });
  });

  it('shows no caller what another did to a static variable that passed for a constant', async () => {
    await start();
    const Session = sessionClass();
    const { members } = service((id) => (Session.current = new Session(id)));
    await members.find(1);
    (await members.find(1)).id = 7;
    const [one, other] = [await members.find(1), await members.find(1)];
    expect([one.id, other.id, one === other]).toEqual([1, 1, false]);
  });

  it('stops sharing a static variable once it holds another instance', async () => {
    await start();
    const Session = sessionClass();
    const { members } = service((id) => (Session.current = new Session(id)));
    const first = await members.find(1);
    await members.find(1);
    await members.find(2);
    expect(await members.find(1)).not.toBe(first);
  });

  it('gives each caller a copy of the instance that its class remembers as the last', async () => {
    await start();
    const { members, runs } = service((id) => new Member(id));
    (await members.find(1)).id = 7;
    const ids = [];
    for (const id of [1, 2, 1, 2]) ids.push((await members.find(id)).id);
    expect([ids, runs.mock.calls.length]).toEqual([[1, 2, 1, 2], 2]);
  });
});
