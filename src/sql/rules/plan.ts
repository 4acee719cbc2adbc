import { describe } from '../../config/options';
import type { Catalog } from '../catalog/catalog';
import { unknownStatement } from '../parse';
import { lastPart } from '../parse/tokens';
import type { Reference, Source, Statement, TableName, Write } from '../parse/tree';
import { Names } from './names';
import { Reach } from './reach';
import { outputsOf, type Output } from './result';
import { Uses } from './uses';

/** Drivers read these to learn types as they connect. Only a change of the schema changes them. */
const TYPE_TABLES = /^pg_(?:type|range|enum|class|namespace|attribute)$/;
const SYSTEM_SCHEMAS = ['pg_catalog', 'information_schema', 'performance_schema', 'mysql', 'sys'];
const MOST_PLANS = 4;

/** A plan is what a statement does by one catalog, as far as that depends neither on parameters nor on results. */
export class Plan {
  readonly reach: Reach;
  /** The catalog lacks this name, and so may be out of date. */
  missing: string | undefined;
  /** These writes change rows that their text may tell. The reach has all others. */
  readonly writes: Write[] = [];
  private cached: { names?: Names; uses?: Uses; outputs?: readonly Output[] } = {};

  constructor(
    readonly statement: Statement,
    readonly catalog: Catalog,
  ) {
    const reach = (this.reach = new Reach(catalog));
    if (!statement.isUnderstood) reach.giveUp(statement.problem!);
    reach.unfollowedRead = statement.problem;
    for (const table of statement.tables) this.addTable(table);
    for (const write of statement.writes) this.addWrite(write);
    for (const code of statement.code) reach.run(code, 'a query');
    for (const name of statement.procedures)
      if (!reach.call(name)) reach.giveUp(this.lacks('procedure', lastPart(name)));
    for (const { name } of statement.calls)
      if (!reach.call(name) && !catalog.isOtherWord(lastPart(name)))
        reach.giveUp(this.lacks('function', lastPart(name)));
    for (const reference of statement.references) {
      reach.mention(reference.name);
      if (this.isCallOnRow(reference)) reach.call(reference.name);
    }
  }

  get mayWrite(): boolean {
    const { writes, reach, statement } = this;
    return writes.length > 0 || reach.writes.size > 0 || reach.unknownWrite !== undefined || statement.changesSchema;
  }

  // Most queries run outside any load, and need none of the following.

  get names(): Names {
    return (this.cached.names ??= new Names(this.statement, this.catalog));
  }

  get uses(): Uses {
    return (this.cached.uses ??= new Uses(this.statement, this.names, this.catalog));
  }

  get outputs(): readonly Output[] {
    const { main } = this.statement;
    return (this.cached.outputs ??= main ? outputsOf(main, this.names) : []);
  }

  /** PostgreSQL takes `users.total` for `total(users)`, if the table has no such column. */
  private isCallOnRow({ name, place }: Reference): boolean {
    const { catalog } = this;
    if (name.parts.length < 2 || catalog.dialect !== 'postgres') return false;
    if (!catalog.routinesNamed(lastPart(name))?.some(({ code }) => code)) return false;
    const lacksColumn = (source: Source) => this.names.relations.get(source)?.columns.has(lastPart(name)) === false;
    return this.names.candidatesFor(name, place.block).some(lacksColumn);
  }

  private addTable(table: TableName): void {
    const relation = this.catalog.relationOf(table);
    if (relation) return this.reach.open(relation);
    if (TYPE_TABLES.test(table.name)) return;
    const isSystem = SYSTEM_SCHEMAS.includes(table.schema ?? '') || table.name.startsWith('pg_');
    const reason = isSystem ? `reads the system table ${describe(table.name)}` : this.lacks('table', table.name);
    this.reach.unfollowedRead ??= reason;
  }

  private addWrite(write: Write): void {
    const { reach } = this;
    const table = write.target.table!;
    const relation = this.catalog.relationOf(table);
    if (!relation) return reach.giveUp(this.lacks('table', table.name));
    const named = [...(write.columns ?? []), ...(write.assignments?.map(({ column }) => column) ?? [])];
    const unknown = named.find((column) => !relation.columns.has(column));
    if (unknown !== undefined) return reach.giveUp(this.lacks('column', unknown));
    const verbs = write.conflict ? [...write.verbs, write.conflict.verb] : write.verbs;
    const isVague = write.isVague ?? relation.isView;
    if (!isVague) this.writes.push(write);
    for (const verb of verbs) {
      if (isVague) reach.write(relation, verb);
      else reach.fire(relation, verb);
    }
  }

  private lacks(kind: string, name: string): string {
    this.missing ??= name;
    return `uses the ${kind} ${describe(name)}, which the watched database's catalog does not have`;
  }
}

/** Each statement keeps its plans for as long as the parser remembers it. */
export function planOf(statement: Statement, catalog: Catalog): Plan {
  const plans = statement.plans as Plan[];
  for (const plan of plans) if (plan.catalog === catalog) return plan;
  if (plans.length >= MOST_PLANS) plans.shift();
  plans.push(newPlan(statement, catalog));
  return plans.at(-1)!;
}

function newPlan(statement: Statement, catalog: Catalog): Plan {
  try {
    return new Plan(statement, catalog);
  } catch {
    // A chain of views, functions and triggers can be longer than the stack is deep.
    return new Plan(unknownStatement('runs more code than can be followed'), catalog);
  }
}
