import { parse } from 'libpg-query';
import { parseStatement } from '../../../src/sql/parse';

const CHECKED = ['SelectStmt', 'InsertStmt', 'UpdateStmt', 'DeleteStmt', 'MergeStmt'];

const nameOf = (schema: string | undefined, name: string) => (schema ? `${schema}.${name}` : name).toLowerCase();
const distinct = (names: string[]) => [...new Set(names)].sort();

function* nodesOf(node) {
  if (typeof node !== 'object' || node === null) return;
  yield node;
  // `FOR UPDATE OF` names aliases, in the same kind of node as a table.
  for (const [field, child] of Object.entries(node)) if (field !== 'lockedRels') yield* nodesOf(child);
}

function relationsOf(tree): string[] {
  const nodes = [...nodesOf(tree)];
  const commonTables = nodes.map((node) => node.ctename);
  const relations = nodes.filter((node) => node.relname && (node.schemaname || !commonTables.includes(node.relname)));
  return distinct(relations.map((node) => nameOf(node.schemaname, node.relname)));
}

/** This gives each query or write in which hotspring and libpg-query find different tables. */
export async function differencesIn(statements: Iterable<string>) {
  const differences = [];
  for (const sql of statements) {
    const { stmts = [] } = await parse(sql).catch(() => ({}));
    if (stmts.length !== 1 || !CHECKED.some((kind) => kind in stmts[0].stmt)) continue;
    const expected = relationsOf(stmts[0]);
    const { isUnderstood, tables } = parseStatement(sql, 'postgres');
    const found =
      isUnderstood === false ? 'not understood' : distinct(tables.map(({ schema, name }) => nameOf(schema, name)));
    if (String(found) !== String(expected)) differences.push({ sql, expected, found });
  }
  return differences;
}
