import { describeRedis, forkWorker, startRedis } from '../support';
import { builds, FIRST_RELEASE, hasRelease, PREVIOUS_RELEASE } from './builds';

describeRedis('a constant in an entry that processes share', () => {
  const build = builds();
  const workers = [];
  let redis, current, program;
  beforeAll(async () => {
    redis = await startRedis();
    current = build.library('current');
    program = build.program(
      'constants',
      `class Role {
        static ADMIN = new Role('admin');
        constructor(readonly name) {}
      }
      class Roles {
        @Cacheable('roles') async find(id) { return { role: Role.ADMIN, by: process.pid }; }
      }
      serve({
        async find(id) {
          const { role, by } = await new Roles().find(id);
          return { by, name: role instanceof Role && role.name, isItself: role === Role.ADMIN };
        },
        warnings: () => warnings,
      });`,
    );
  });
  beforeEach(() => redis.admin.flushall());
  afterEach(() => Promise.all(workers.splice(0).map((worker) => worker.stop())));

  /** The process has stored the class once, so it can open what others store. */
  async function run(LIBRARY) {
    const worker = await forkWorker(program, { env: { LIBRARY, REDIS: redis.url } });
    workers.push(worker);
    await worker.call('find', `own ${worker.pid}`);
    return worker;
  }

  it("is each process's own object", async () => {
    const [writer, reader] = [await run(current), await run(current)];
    await writer.call('find', 1);
    expect(await reader.call('find', 1)).toEqual({ by: writer.pid, name: 'admin', isItself: true });
  });

  (hasRelease ? it : it.skip).each([FIRST_RELEASE, PREVIOUS_RELEASE])(
    'is a miss for release %s, whose own entry opens whole',
    async (commit) => {
      const [newer, older] = [await run(current), await run(build.release(commit))];
      await newer.call('find', 1);
      expect(await older.call('find', 1)).toEqual({ by: older.pid, name: 'admin', isItself: true });
      expect(await newer.call('find', 1)).toEqual({ by: older.pid, name: 'admin', isItself: false });
      expect(await older.call('warnings')).toEqual([]);
    },
  );
});
