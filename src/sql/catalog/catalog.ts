import { createHash } from 'node:crypto';
import { append, distinctBy } from '../../lists';
import { scanCode } from '../parse/code';
import { tableNameOf } from '../parse/sources';
import { tokenize, type Dialect, type Token } from '../parse/tokens';
import type { Code, TableName } from '../parse/tree';
import type { Description, RoutineRow, Surroundings, TableRow } from './description';
import { Relation } from './relation';

/** A catalog is what a database's schema was at one time. */
export class Catalog {
  /** This number rises whenever the same description would give other tags. */
  private static readonly RULES = 1;
  readonly database: string;
  /** Catalogs with one fingerprint give the same tags. It has the length of a tag's stamp. */
  readonly fingerprint: string;
  private readonly relations = new Map<string, Relation>();
  private readonly routines = new Map<string, RoutineRow[]>();
  private readonly otherSchemas: ReadonlySet<string>;
  private readonly otherWords: ReadonlySet<string> | undefined;
  private readonly codes = new Map<string, Code | undefined>();

  constructor(
    readonly dialect: Dialect,
    description: Description,
    readonly surroundings: Surroundings,
  ) {
    const text = JSON.stringify([Catalog.RULES, description]);
    this.fingerprint = createHash('sha256').update(text).digest('base64url').slice(0, 8);
    this.database = description.database;
    this.otherSchemas = new Set(surroundings.otherSchemas.map(lower));
    this.otherWords = surroundings.otherWords && new Set(surroundings.otherWords);
    for (const routine of description.routines) append(this.routines, lower(routine.name), routine);
    for (const family of familiesOf(description.tables.map(inLowerCase))) {
      const relation = new Relation(family);
      for (const { name } of family) this.relations.set(name, relation);
    }
    for (const relation of new Set(this.relations.values())) this.addForeignKeys(relation);
  }

  relationOf({ schema, name }: TableName): Relation | undefined {
    const relation = this.relations.get(name);
    if (schema === undefined || !relation) return relation;
    return (
      relation.bySchema.get(schema) ?? (relation.tables.some((table) => table.schema === schema) ? relation : undefined)
    );
  }

  routinesNamed(name: string): readonly RoutineRow[] | undefined {
    return this.routines.get(name);
  }

  /** The result is true for a word that takes brackets and is no routine, such as a keyword or a type. */
  isOtherWord(name: string): boolean {
    return this.otherWords?.has(name) ?? true;
  }

  /** The result is true for a name in a schema that is not described. */
  isElsewhere(name: Token): boolean {
    return name.parts.length > 1 && this.otherSchemas.has(lower(name.parts[0]!));
  }

  /** In code, a dot may as well follow an alias as a schema, so only a name's last part counts. */
  relationInCode(name: Token): Relation | undefined {
    return this.relations.get(tableNameOf(name).name);
  }

  /** The result is `undefined` for code that cannot be read. */
  scan(text: string): Code | undefined {
    if (!this.codes.has(text)) this.codes.set(text, this.scanNow(text));
    return this.codes.get(text);
  }

  private addForeignKeys(relation: Relation): void {
    const keys = relation.tables.flatMap(({ foreignKeys }) => foreignKeys);
    for (const key of distinctBy(keys, (each) => JSON.stringify({ ...each, targetSchema: '' })))
      this.relations.get(key.target)?.referrers.push({ relation, key });
    for (const { schema, foreignKeys } of relation.tables) {
      for (const key of foreignKeys) {
        const target = this.relations.get(key.target)?.bySchema.get(key.targetSchema);
        target?.referrers.push({ relation: relation.bySchema.get(schema) ?? relation, key });
      }
    }
  }

  private scanNow(text: string): Code | undefined {
    try {
      return scanCode(tokenize(text, this.dialect), this.dialect);
    } catch {
      return undefined;
    }
  }
}

const lower = (name: string) => name.toLowerCase();

function inLowerCase(table: TableRow): TableRow {
  return {
    ...table,
    schema: lower(table.schema),
    name: lower(table.name),
    parents: table.parents.map(lower),
    columns: table.columns.map((column) => ({ ...column, name: lower(column.name) })),
    uniqueKeys: table.uniqueKeys.map((columns) => columns.map(lower)),
    foreignKeys: table.foreignKeys.map((key) => ({
      ...key,
      columns: key.columns.map(lower),
      targetSchema: lower(key.targetSchema),
      target: lower(key.target),
      targetColumns: key.targetColumns.map(lower),
    })),
  };
}

/** A family has the tables that are linked by a common name, or as parent and child. */
function familiesOf(tables: readonly TableRow[]): Iterable<TableRow[]> {
  const links = new Map<string, string>();
  const rootOf = (name: string): string => (links.has(name) ? rootOf(links.get(name)!) : name);
  for (const { name, parents } of tables)
    for (const parent of parents) if (rootOf(name) !== rootOf(parent)) links.set(rootOf(name), rootOf(parent));
  const families = new Map<string, TableRow[]>();
  for (const table of tables) append(families, rootOf(table.name), table);
  return families.values();
}
