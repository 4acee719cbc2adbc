import { describe } from '../config/options';
import type { Watched } from './collect';
import { readStatement, unknownStatement } from './parse';
import type { Dialect } from './parse/tokens';
import type { Statement } from './parse/tree';
import { planOf } from './rules/plan';
import type { Watch } from './watch';

/** A driver tells this of a connection. */
export interface Target {
  readonly database: string | undefined;
  /** The address is the host and the port. */
  readonly address: string;
}

/** A driver is about to send this. */
export interface Sent {
  readonly sql: string;
  readonly parameters: readonly unknown[];
  /** MySQL runs a prepared statement in the database in which it was prepared, and drivers keep those for reuse. */
  readonly isPrepared?: boolean;
}

export interface Route {
  readonly statement: Statement;
  readonly parameters: readonly unknown[];
  readonly watched: readonly Watched[];
  /** This says why this connection's load of the statement cannot be followed. */
  readonly problem: string | undefined;
}

const SETS_ESCAPES = /NO_BACKSLASH_ESCAPES|standard_conforming_strings\W+(?:to\W+)?(?:off|false|no|0)/i;

/** A router finds the watches that one connection's statements concern, and keeps what those have set up on it. */
export class Router {
  private hasUnusualEscapes = false;
  /** `USE` has chosen this database, and the one before it. */
  private database: string | undefined;
  private previousDatabase: string | undefined;
  private formerDatabases: Set<string> | undefined;
  private temporaryTables: Set<string> | undefined;

  constructor(
    readonly dialect: Dialect,
    private readonly watches: readonly Watch[],
    private readonly target: () => Target,
  ) {}

  route({ sql, parameters: given, isPrepared }: Sent): Route {
    const own = this.ownWatches();
    const former = isPrepared ? this.formerDatabases : undefined;
    const hasUnusualEscapes =
      this.hasUnusualEscapes || own.some(({ catalog }) => catalog.surroundings.hasUnusualEscapes);
    const { statement, parameters } =
      hasUnusualEscapes && sql.includes('\\')
        ? {
            statement: unknownStatement(
              'has a backslash, on a connection with non-default rules for backslash escapes',
            ),
            parameters: given,
          }
        : readStatement(sql, given, this.dialect);
    const watched = own.map((watch) => watchedBy(watch, statement));
    // A MySQL connection can name the tables of any database, and `USE` may stand anywhere in the text.
    for (const watch of this.dialect === 'mysql' ? this.watches : []) {
      const { database } = watch.catalog;
      const isUsed = statement.database === database.toLowerCase() && statement.tables.length > 0;
      if (!own.includes(watch) && (isUsed || former?.has(database.toLowerCase()) || mayName(statement, sql, database)))
        watched.push(watchedBy(watch, statement));
    }
    const temporary = this.temporaryTables && statement.tables.find(({ name }) => this.temporaryTables!.has(name));
    if (!statement.main) this.noteSettings(sql, statement);
    const problem =
      (former && 'may have been prepared in another database, before a USE') ??
      (temporary && `reads the temporary table ${describe(temporary.name)}`);
    return { statement, parameters, watched, problem };
  }

  noteRefusal({ database, tables }: Statement): void {
    if (database !== undefined && tables.length === 0) this.database = this.previousDatabase;
  }

  /** The connection has been given to another user, or to another database. */
  reset(): void {
    this.database = this.formerDatabases = undefined;
  }

  /** One server may have several addresses, so an address decides only between watches of one name. */
  private ownWatches(): readonly Watch[] {
    const { database, address } = this.target();
    const name = this.database ?? database?.toLowerCase();
    const named = this.watches.filter(({ catalog }) => catalog.database.toLowerCase() === name);
    const meant = named.length > 1 ? named.find((watch) => watch.address === address) : undefined;
    const serverOf = ({ catalog }: Watch) => catalog.surroundings.serverId;
    return meant ? named.filter((watch) => serverOf(watch) === serverOf(meant)) : named;
  }

  private noteSettings(sql: string, { database, temporaryTables, isUnderstood }: Statement): void {
    const current = this.database ?? this.target().database?.toLowerCase();
    if (database !== undefined && current && current !== database) (this.formerDatabases ??= new Set()).add(current);
    if (database !== undefined) [this.previousDatabase, this.database] = [this.database, database];
    if (isUnderstood) this.hasUnusualEscapes ||= SETS_ESCAPES.test(sql);
    for (const name of temporaryTables) (this.temporaryTables ??= new Set()).add(name);
  }
}

function watchedBy(watch: Watch, statement: Statement): Watched {
  const plan = planOf(statement, watch.catalog);
  return { watch, plan, isNew: plan.missing !== undefined && watch.isNew(plan.missing) };
}

function mayName({ tables, calls, procedures, main }: Statement, sql: string, database: string): boolean {
  if (!main) return sql.includes(database);
  const name = database.toLowerCase();
  const routines = [...procedures, ...calls.map((call) => call.name)];
  return (
    tables.some(({ schema }) => schema === name) ||
    routines.some(({ parts }) => parts.length > 1 && parts[0] === database)
  );
}
