// Each function here gives the statements that add one thing to the catalog, which no read or write then shows.
import { filter, pin } from './conditions';
import { type Draft, MAIN_SCHEMA } from './draft';
import { derive, lookup } from './subqueries';
import { type Relation, writable } from './tables';

const anyTable = ({ random, world }: Draft) => random.pick(world.tables);

function trigger(draft: Draft, table: Relation, timing: string, event: string, body: string): string[] {
  const name = `on_${table.name}_${draft.random.int(1, 1e6)}`;
  const create = `CREATE TRIGGER ${name} ${timing} ${event} ON ${table.name} FOR EACH ROW`;
  if (!draft.isPostgres) return [`${create} BEGIN ${body}; END`];
  return [
    `CREATE FUNCTION ${name}() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN ${body}; RETURN NEW; END $$`,
    `${create} EXECUTE FUNCTION ${name}()`,
  ];
}

/** The trigger changes a column of the row that is being written, which may be a key. */
export function beforeTrigger(draft: Draft, table = anyTable(draft)): string[] {
  const { random, isPostgres } = draft;
  const assign = () => {
    const column = random.pick(writable(table));
    const name = `NEW.${draft.name(column)}`;
    const value = column.type.family === 'number' ? 'COALESCE(NEW.n, 0) % 4 + 1' : draft.value(column);
    return random.weighted(
      [4, () => (isPostgres ? `${name} ${random.pick([':=', '='])} ${value}` : `SET ${name} = ${value}`)],
      [isPostgres, () => `SELECT ${value} INTO ${name}`],
      [!isPostgres, () => `SET NEW.s = NEW.s, ${name} = ${value}`],
    );
  };
  const body = random.chance(0.5) ? assign() : `IF NEW.n > 2 THEN ${assign()}; END IF`;
  return trigger(draft, table, 'BEFORE', random.pick(['INSERT', 'UPDATE', 'UPDATE']), body);
}

export const touchTrigger = (draft: Draft, table: Relation) =>
  trigger(draft, table, 'BEFORE', 'UPDATE', 'NEW.touched = now()');

/** The trigger writes a later table, so that triggers form chains but no circles. */
export function afterTrigger(draft: Draft): string[] {
  const { random, world } = draft;
  const [table, other] = random.some(world.tables, 2, 2).sort((one, two) => one.name.localeCompare(two.name));
  const body = random.weighted(
    [4, () => changeRows(draft, other!)],
    [1, () => `DELETE FROM ${other!.name} WHERE ${pin(draft, { relation: other! })}`],
    [draft.isPostgres, () => `EXECUTE 'UPDATE ' || '${other!.name}' || ' SET n = n % 4 + 1'`],
  );
  return trigger(draft, table!, 'AFTER', random.pick(['INSERT', 'UPDATE', 'UPDATE', 'DELETE']), body);
}

function changeRows(draft: Draft, relation: Relation, condition = pin(draft, { relation })): string {
  const name = draft.quote(draft.random.pick(['n', 'topScore']));
  return `UPDATE ${relation.name} SET ${name} = COALESCE(${name}, 0) % 4 + 1 WHERE ${condition}`;
}

/** `tally` reads, while `bump` and `shift` write. */
export function functions(draft: Draft): string[] {
  const count = `SELECT count(*) FROM ${draft.table({ relation: anyTable(draft) })} WHERE n <= k`;
  const [bump, shift] = [0, 1].map(() => changeRows(draft, anyTable(draft), 'n <= k'));
  if (!draft.isPostgres) {
    return [
      `CREATE OR REPLACE FUNCTION tally(k int) RETURNS int READS SQL DATA RETURN (${count})`,
      `CREATE OR REPLACE FUNCTION bump(k int) RETURNS int BEGIN ${bump}; RETURN 1; END`,
      `CREATE OR REPLACE PROCEDURE shift(k int) ${shift}`,
    ];
  }
  const body = draft.random.pick([
    `sql STABLE AS $$ ${count} $$`,
    `sql RETURN (${count})`,
    `plpgsql STABLE AS $$ BEGIN RETURN (${count}); END $$`,
  ]);
  return [
    `CREATE OR REPLACE FUNCTION tally(k int) RETURNS bigint LANGUAGE ${body}`,
    `CREATE OR REPLACE FUNCTION bump(k int) RETURNS int LANGUAGE plpgsql AS $$ BEGIN ${bump}; RETURN 1; END $$`,
    `CREATE OR REPLACE PROCEDURE shift(k int) LANGUAGE sql AS $$ ${shift} $$`,
  ];
}

export function view(draft: Draft, name: string): string[] {
  const { random, world, isPostgres } = draft;
  const { sql, relation } = derive(draft, name);
  const isStored = isPostgres && name === 'stored';
  world.others.push({ ...relation, readOnly: relation.readOnly || isStored });
  const create = `CREATE ${isStored ? 'MATERIALIZED ' : ''}VIEW ${name} AS ${sql}`;
  if (random.chance(0.7)) return [create];
  world.others.push({ ...world.others.at(-1)!, name: `over_${name}` });
  return [create, `CREATE VIEW over_${name} AS SELECT * FROM ${name} WHERE ${filter(draft, { relation })}`];
}

/** A table of the same name, in another schema. */
export function namesake(draft: Draft, table = anyTable(draft)): string[] {
  const original = `${MAIN_SCHEMA[draft.world.dialect]}.${table.name}`;
  draft.world.others.push({ ...table, schema: 'other' });
  return [
    `CREATE TABLE other.${table.name} ${draft.isPostgres ? `(LIKE ${original} INCLUDING ALL)` : `LIKE ${original}`}`,
  ];
}

/** The parent's keys do not bind the rows of its heir. */
export function heir(draft: Draft, table = anyTable(draft)): string[] {
  if (table.partitioned) return [];
  table.identity = undefined;
  draft.world.others.push({ ...table, name: `${table.name}_heir` });
  return [`CREATE TABLE ${table.name}_heir () INHERITS (${table.name})`];
}

/** The policy binds the reader, who does not own the table. */
export function policy(draft: Draft, relation = anyTable(draft)): string[] {
  const source = { relation, alias: relation.name };
  return [
    `CREATE POLICY visible ON ${relation.name} USING (${draft.random.pick([filter, lookup])(draft, source)})`,
    `ALTER TABLE ${relation.name} ENABLE ROW LEVEL SECURITY`,
  ];
}

export function rule(draft: Draft): string[] {
  const [table, other] = draft.random.some(draft.world.tables, 2, 2);
  return [`CREATE OR REPLACE RULE echo AS ON DELETE TO ${table!.name} DO ALSO UPDATE ${other!.name} SET n = OLD.n`];
}

/** The index makes a column look unique, though it binds only some rows. */
export function partialIndex(draft: Draft, table = anyTable(draft)): string[] {
  if (table.partitioned) return [];
  return [`CREATE UNIQUE INDEX ON ${table.name} (${draft.name(draft.random.pick(table.columns))}) WHERE n > 3`];
}
