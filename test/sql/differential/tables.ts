import { BIGINT, type ColumnType, type Dialect, INT, RARE_KEYS, TEXTS, TIME } from './column-types';
import type { Random } from './random';

export interface Column {
  name: string;
  type: ColumnType;
  isKey?: boolean;
  required?: boolean;
  /** The database fills it in, from a sequence, a default or an expression. */
  filled?: 'serial' | 'default' | 'generated';
}

export interface ForeignKey {
  columns: Column[];
  parent: Relation;
  references: Column[];
}

/** A table, or something that a statement can name in the place of one. */
export interface Relation {
  name: string;
  /** It is set where the name alone would not find the relation. */
  schema?: string;
  columns: Column[];
  /** The primary key, if there is one, comes first. */
  uniques: Column[][];
  /** No two rows agree in these columns. */
  identity?: Column[];
  foreignKeys: ForeignKey[];
  partitioned?: boolean;
  readOnly?: boolean;
}

/** Tables share their columns' names, so that a name taken for the wrong table's shows. */
export function generateTables(random: Random, dialect: Dialect): Relation[] {
  const tables: Relation[] = [];
  const keyType = (ints: number) =>
    random.weighted(
      [ints, () => random.pick([INT, INT, BIGINT])],
      [3, () => random.pick(TEXTS[dialect])],
      [1.5, () => random.pick(RARE_KEYS)],
    );

  for (const name of ['a', 'b', 'c', 'd'].slice(0, random.int(3, 4))) {
    const id: Column = { name: 'id', type: keyType(9), isKey: true, required: true };
    const table: Relation = { name, columns: [id], uniques: [], foreignKeys: [], partitioned: random.chance(0.08) };
    const add = (column: Column) => (table.columns.push(column), column);
    const refer = (prefix: string, parent: Relation) => {
      const references = random.chance(0.8) ? parent.uniques[0] : random.pick(parent.uniques);
      // MariaDB has no foreign keys to or from a table with partitions.
      if (!references || (dialect === 'mariadb' && (table.partitioned || parent.partitioned))) return;
      const columns = references.map(({ name, type }) => add({ name: `${prefix}_${name}`, type, isKey: true }));
      table.foreignKeys.push({ columns, parent, references });
    };

    for (const parent of tables) if (random.chance(parent === tables.at(-1) ? 0.9 : 0.35)) refer(parent.name, parent);
    const link = table.foreignKeys[0]?.columns[0];
    table.identity = random.weighted<Column[] | undefined>(
      [15, () => [id]],
      [2, () => [id, add({ name: 'part', type: keyType(9), isKey: true })]],
      [link && 2, () => [link!, id]],
      [1, () => undefined],
    );
    for (const column of table.identity ?? []) column.required = true;
    if (table.identity) table.uniques.push(table.identity);
    if (table.identity?.[0] === id && [INT, BIGINT].includes(id.type) && random.chance(0.5)) id.filled = 'serial';

    if (!table.partitioned && random.chance(0.6)) {
      const code = add({ name: 'code', type: keyType(2), isKey: true });
      table.uniques.push(link && random.chance(0.3) ? [link, code] : [code]);
    }
    if (link && !link.required && !table.partitioned && random.chance(0.15)) table.uniques.push([link]);
    if (random.chance(0.25)) refer('up', table);

    for (const column of table.columns) if (!column.filled && random.chance(0.15)) column.filled = 'default';
    add({ name: 'n', type: INT, filled: random.chance(0.3) ? 'default' : undefined });
    add({ name: 'topScore', type: INT });
    add({ name: 's', type: random.pick(TEXTS[dialect]) });
    if (random.chance(0.25)) add({ name: 'touched', type: TIME, filled: 'default' });
    if (random.chance(0.25)) {
      const generated = add({ name: 'g', type: INT, filled: 'generated' });
      generated.isKey = !table.partitioned && random.chance(0.25);
      if (generated.isKey) table.uniques.push([generated]);
    }
    tables.push(table);
  }
  return tables;
}

export const writable = ({ columns }: Relation) => columns.filter(({ filled }) => filled !== 'generated');

export const alike = ({ columns }: Relation, { type }: Column) =>
  columns.filter((column) => column.type.family === type.family);
