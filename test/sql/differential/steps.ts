import { afterTrigger, beforeTrigger, functions, policy } from './catalog';
import { filter } from './conditions';
import { Draft, type Statement, type World } from './draft';
import { generateWrite } from './writes';

/** The writer sends these in turn, and goes on after an error. It is outside a transaction after the last. */
export type Step = Statement[];

const plain = (...texts: string[]): Step => texts.map((sql) => ({ sql }));

/** @param postponed These changes to the schema have not been made yet. */
export function generateStep(world: World, postponed: string[]): Step {
  const { random, dialect, others } = world;
  const namesake = others.find(({ schema }) => schema === 'other');
  const unbound = () => generateWrite(new Draft(world, 0));
  const joins = dialect === 'postgres' || world.interpolates;
  return random.weighted(
    [100, () => [write(world)]],
    [6, () => transaction(world)],
    [joins && 2, () => plain(random.times(2, 3, unbound).join('; '))],
    [joins && 1, () => plain(`BEGIN; ${unbound()}; COMMIT; ${unbound()}`, 'ROLLBACK')],
    [joins && 0.5, () => plain(`SELECT 1; BEGIN; ${unbound()}`, 'COMMIT')],
    [0.5, () => indirect(world)],
    // Outside its strict mode, MariaDB stores the nearest value that fits.
    [dialect === 'mariadb' && 0.5, () => plain("SET sql_mode = ''")],
    [1.5, () => plain(...changeSchema(new Draft(world, 0)))],
    [postponed.length > 0 && 4, () => plain(postponed.pop()!)],
    [others.some(({ name }) => name === 'stored') && 2, () => plain('REFRESH MATERIALIZED VIEW stored')],
    [
      namesake && 4,
      () => {
        const [enter, leave] =
          dialect === 'postgres' ? ['SET search_path = other, public', 'RESET search_path'] : ['USE other', 'USE main'];
        const draft = new Draft(world);
        return [{ sql: enter }, draft.finish(generateWrite(draft, { ...namesake!, schema: '' })), { sql: leave }];
      },
    ],
  );
}

function write(world: World): Statement {
  const draft = new Draft(world);
  const comment = world.random.maybe(0.03, world.random.pick(['/* SELECT */ ', '-- SELECT\n']));
  return { ...draft.finish(comment + generateWrite(draft)), rowsAsArrays: world.random.chance(0.15) };
}

function transaction(world: World): Step {
  const { random, dialect } = world;
  const writes = () => random.times(1, 2, () => write(world));
  const savepoint = () => [
    { sql: 'SAVEPOINT p' },
    ...writes(),
    { sql: random.pick(['ROLLBACK TO SAVEPOINT p', 'ROLLBACK TO p', 'RELEASE SAVEPOINT p']) },
  ];
  const body = [...writes(), ...(random.chance(0.4) ? savepoint() : [])];
  const [begin, ...end] = random.weighted<string[]>(
    [8, () => [random.pick(['BEGIN', 'START TRANSACTION']), 'COMMIT']],
    [3, () => ['BEGIN', 'ROLLBACK']],
    [1, () => ['BEGIN', 'COMMIT AND CHAIN', 'ROLLBACK']],
    [dialect === 'postgres', () => ['BEGIN', 'END']],
    // MariaDB also commits at the next BEGIN, and when autocommit is turned on again.
    [dialect === 'mariadb', () => ['BEGIN', 'BEGIN', 'ROLLBACK']],
    [
      dialect === 'mariadb',
      () => ['SET autocommit = 0', ...random.some(['COMMIT', 'ROLLBACK'], 0, 1), 'SET autocommit = 1'],
    ],
  );
  return [{ sql: begin! }, ...body, ...plain(...end)];
}

/** The write is inside another statement. */
function indirect(world: World): Step {
  const draft = new Draft(world, 0);
  const sql = `UPDATE ${world.random.pick(world.tables).name} SET n = ${draft.nth()} WHERE n = ${draft.nth()}`;
  const forms = draft.isPostgres
    ? [[`DO $$ BEGIN ${sql}; END $$`], [`PREPARE q AS ${sql}`, 'EXECUTE q', 'DEALLOCATE q']]
    : [
        [`EXECUTE IMMEDIATE '${sql}'`],
        [`/*!50000 ${sql} */`],
        [`BEGIN NOT ATOMIC ${sql}; END`],
        [`SET STATEMENT sql_mode = '' FOR ${sql}`],
      ];
  return plain(...world.random.pick(forms));
}

function changeSchema(draft: Draft): string[] {
  const { random, isPostgres, world } = draft;
  const relation = random.pick(world.tables);
  const alter = `ALTER TABLE ${relation.name}`;
  const rename = (from: string, to: string) => `${alter} RENAME COLUMN ${draft.quote(from)} TO ${draft.quote(to)}`;
  const view = world.others.find(({ name }) => name === 'v');
  const base = view && world.tables.find(({ columns }) => columns === view.columns);
  return random.weighted(
    [2, () => [`TRUNCATE ${relation.name}${isPostgres ? random.maybe(0.7, ' CASCADE') : ''}`]],
    [
      2,
      () => [
        `${alter} ADD COLUMN extra int DEFAULT 1`,
        `UPDATE ${relation.name} SET extra = n`,
        `${alter} DROP COLUMN extra`,
      ],
    ],
    [1, () => [rename('n', 'spare'), rename('topScore', 'n'), rename('spare', 'topScore')]],
    [
      1,
      () => [
        `${alter} RENAME TO spare`,
        'UPDATE spare SET n = n % 4 + 1',
        `ALTER TABLE spare RENAME TO ${relation.name}`,
      ],
    ],
    [1, () => [`${alter} DROP CONSTRAINT ${relation.name}_u1`]],
    [2, () => beforeTrigger(draft)],
    [2, () => afterTrigger(draft)],
    [isPostgres, () => policy(draft)],
    [world.hasFunctions && 3, () => functions(draft)],
    [
      // The new view has no swapped names, so its rows must be told apart by the same columns as before.
      !!base && String(base.identity?.map(({ name }) => name)) === String(view!.identity?.map(({ name }) => name)) && 3,
      () => [`CREATE OR REPLACE VIEW v AS SELECT * FROM ${base!.name} WHERE ${filter(draft, { relation: base! })}`],
    ],
  );
}
