import { type ColumnType, type Dialect, nthValue, spellings, type Value, VALUES } from './column-types';
import type { Random } from './random';
import type { Column, Relation } from './tables';

export interface Statement {
  sql: string;
  values?: Value[];
  rowsAsArrays?: boolean;
}

/** What the statements of one round are generated from. */
export interface World {
  random: Random;
  dialect: Dialect;
  /** The driver puts parameters into the text, so one of them can be a list. */
  interpolates: boolean;
  /** How often a value is not in its usual spelling. */
  oddness: number;
  tables: Relation[];
  /** Views, partitions, heirs and namesakes in another schema. */
  others: Relation[];
  hasFunctions: boolean;
}

/** One mention of a relation in a statement. Without an alias, its columns are not qualified. */
export interface Source {
  relation: Relation;
  alias?: string;
}

export const MAIN_SCHEMA = { postgres: 'public', mariadb: 'main' };

/** Writes the names and values of one statement, in a style of its own. */
export class Draft {
  readonly random: Random;
  readonly isPostgres: boolean;
  private readonly style: 'bare' | 'quoted' | 'upper';
  private readonly parameters: Value[] = [];
  private aliases = 0;
  private last = 0;

  /** @param binds How often a value is a parameter, and not a literal. */
  constructor(
    readonly world: World,
    readonly binds = world.random.pick([0, 0.7, 1, 1]),
  ) {
    this.random = world.random;
    this.isPostgres = world.dialect === 'postgres';
    this.style = this.random.pick(['bare', 'bare', 'bare', 'quoted', 'quoted', 'upper'] as const);
  }

  relation(wanted: (relation: Relation) => unknown = () => true): Relation {
    const others = this.world.others.filter(wanted);
    return this.random.pick(others.length > 0 && this.random.chance(0.2) ? others : this.world.tables);
  }

  source(relation = this.relation()): Required<Source> {
    return { relation, alias: `t${++this.aliases}` };
  }

  quote(name: string): string {
    if (this.style !== 'quoted' && !(this.isPostgres && /[A-Z]/.test(name))) return name;
    return this.isPostgres ? `"${name}"` : `\`${name}\``;
  }

  name({ name }: Column): string {
    const quoted = this.quote(name);
    return this.style === 'upper' && quoted === name ? name.toUpperCase() : quoted;
  }

  names(columns: Column[]): string {
    return columns.map((column) => this.name(column)).join(', ');
  }

  column({ alias }: Source, column: Column): string {
    return alias ? `${this.quote(alias)}.${this.name(column)}` : this.name(column);
  }

  table({ relation, alias }: Source): string {
    const schema = relation.schema ?? this.random.maybe(0.1, MAIN_SCHEMA[this.world.dialect]);
    const name = (schema && `${this.quote(schema)}.`) + this.quote(relation.name);
    if (!alias || (alias === relation.name && this.random.chance(0.7))) return name;
    return `${name} ${this.random.maybe(0.5, 'AS ')}${this.quote(alias)}`;
  }

  /** Most rows have the first four values, and often the same one in several columns. Statements do likewise. */
  nth(): number {
    if (!this.last || this.random.chance(0.6)) this.last = this.random.int(1, this.random.chance(0.7) ? 4 : VALUES);
    return this.last;
  }

  datum(type: ColumnType, nth = this.nth()): Value {
    const isOdd = this.random.chance(this.world.oddness);
    return isOdd ? this.random.pick(spellings(type, nth, this.world.dialect)) : nthValue(type, nth);
  }

  value({ type }: Pick<Column, 'type'>, nth = this.nth()): string {
    if (type.family === 'number' && this.random.chance(this.world.oddness / 2)) {
      const casts = this.isPostgres ? [`${nth}::bigint`, `'${nth}'::int`, `${nth}.4::int`] : [`0x0${nth}`, `${nth}e0`];
      return this.random.pick([`${nth}.0`, `0${nth}`, `${nth - 1} + 1`, `${nth + 1}-1`, `- -${nth}`, ...casts]);
    }
    const datum = this.datum(type, nth);
    return this.random.chance(this.binds) ? this.bind(datum) : this.literal(datum);
  }

  literal(value: Value): string {
    if (Buffer.isBuffer(value)) return `x'${value.toString('hex')}'`;
    if (typeof value !== 'string') return String(value);
    if (this.isPostgres && this.random.chance(this.world.oddness / 2)) return `$q$${value}$q$`;
    if (this.isPostgres) return `'${value.replaceAll("'", "''")}'`;
    return `'${value.replaceAll('\\', '\\\\').replaceAll("'", this.random.pick(["''", "\\'"]))}'`;
  }

  /** Parts of a statement are not written in their final order, so `finish` numbers the parameters. */
  bind(value: Value): string {
    return `«${this.parameters.push(value) - 1}»`;
  }

  finish(text: string): Statement {
    const values: Value[] = [];
    const sql = text.replace(/«(\d+)»/g, (_, index) => {
      values.push(this.parameters[index]!);
      return this.isPostgres ? `$${values.length}` : '?';
    });
    return values.length > 0 ? { sql, values } : { sql };
  }
}
