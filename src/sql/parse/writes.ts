import { clausesOf, type Clauses } from './clauses';
import { operandOf, tupleOf } from './conditions';
import { QueryParser } from './queries';
import { addSource, readSources, tableOf } from './sources';
import { hasWord, lastPart, NotUnderstood, split, type Token } from './tokens';
import type { Assignment, Block, Source, Verb, Write } from './tree';

const MODIFIERS = ['low_priority', 'high_priority', 'quick', 'ignore', 'into'];
const ENDING = ['where', 'order', 'limit', 'returning'];

/** This parser reads writes as well as queries. */
export class Parser extends QueryParser {
  protected readWrite(tokens: readonly Token[], block: Block): Block | undefined {
    const verb = tokens[0]?.text;
    if (verb !== 'insert' && verb !== 'replace' && verb !== 'update' && verb !== 'delete' && verb !== 'merge')
      return undefined;
    let at = 1;
    while (MODIFIERS.includes(tokens[at]?.text ?? '')) at++;
    const rest = tokens.slice(at);
    this.statement.blocks.push(block);
    if (verb === 'update') this.readUpdate(rest, block);
    else if (verb === 'delete') this.readDelete(rest, block);
    else if (verb === 'merge') this.readMerge(rest, block);
    else this.readInsert(rest, block, verb === 'replace');
    return block;
  }

  addVagueWrite(target: Source, ...verbs: Verb[]): void {
    if (target.table) this.statement.writes.push({ target, verbs, isVague: true });
  }

  private readUpdate(tokens: readonly Token[], block: Block): void {
    const clauses = clausesOf(tokens, ['set', 'from', ...ENDING]);
    const targets = this.readTargets(clauses.get('')!, block);
    const from = clauses.get('from');
    if (from) readSources(this, from, block);
    const assignments = this.readAssignments(clauses.get('set'), block);
    this.readRowsAndResult(clauses, block);
    if (targets.length > 1 || !assignments) for (const target of targets) this.addVagueWrite(target, 'update');
    else this.statement.writes.push({ target: targets[0]!, verbs: ['update'], assignments });
  }

  private readDelete(tokens: readonly Token[], block: Block): void {
    const using = tokens.findIndex(({ text }, at) => text === 'using' && tokens[at + 1]?.text !== '(');
    const clauses = clausesOf(using < 0 ? tokens : tokens.with(using, COMMA), ['from', ...ENDING]);
    // MySQL lists the tables to delete from before FROM or before USING, and may give their aliases there.
    const isMultiple = this.dialect === 'mysql' && (using >= 0 || clauses.get('')!.length > 0);
    const from = clauses.get('from') ?? [];
    readSources(this, isMultiple && using >= 0 ? from.slice(from.indexOf(COMMA) + 1) : from, block);
    this.readRowsAndResult(clauses, block);
    if (isMultiple) for (const target of block.sources) this.addVagueWrite(target, 'delete');
    else this.statement.writes.push({ target: this.asTarget(block.sources[0]), verbs: ['delete'] });
  }

  private readMerge(tokens: readonly Token[], block: Block): void {
    const [using, when] = ['using', 'when'].map((word) => tokens.findIndex(({ text }) => text === word));
    if (using! < 0 || when! < using!) throw new NotUnderstood();
    const [target] = this.readTargets(tokens.slice(0, using), block);
    readSources(this, tokens.slice(using! + 1, when), block);
    this.readExpression(tokens.slice(when), this.placeIn(block, 'filter'));
    this.addVagueWrite(target!, 'insert', 'update', 'delete');
  }

  private readInsert(tokens: readonly Token[], block: Block, replaces: boolean): void {
    let at = tokens[1]?.text === 'as' ? 3 : 1;
    const target = addSource(block, tableOf(this.statement, tokens[0]), tokens[0], tokens.slice(1, at));
    const list = tokens[at];
    const hasList = list?.text === '(' && !this.isQuery(list.children);
    if (hasList) at++;
    if (tokens[at]?.text === 'overriding') throw new NotUnderstood();
    const clauses = clausesOf(tokens.slice(at), ['returning']);
    const body = clauses.get('')!;
    const on = body.findIndex(
      ({ text }, place) => text === 'on' && hasWord(body.slice(place + 1, place + 2), 'conflict', 'duplicate'),
    );
    const { columns = hasList ? namesIn(list) : undefined, rows } = this.readRows(
      on < 0 ? body : body.slice(0, on),
      block,
    );
    this.readRowsAndResult(clauses, block);
    const upsert = on < 0 ? {} : this.readConflict(body.slice(on + 2), block);
    const conflict = replaces ? ({ columns: undefined, verb: 'delete' } as const) : undefined;
    if (!upsert || (hasList && !columns)) this.addVagueWrite(target, 'insert', replaces ? 'delete' : 'update');
    else this.statement.writes.push({ target, verbs: ['insert'], columns, rows, conflict, ...upsert });
  }

  private readRows(tokens: readonly Token[], block: Block): Pick<Write, 'columns' | 'rows'> {
    const [first] = tokens;
    if (first?.text === 'default') return { columns: [], rows: [[]] };
    if (first?.text === 'set') {
      const assignments = this.readAssignments(tokens.slice(1), block);
      return {
        columns: assignments?.map(({ column }) => column),
        rows: assignments && [assignments.map(({ value }) => value)],
      };
    }
    const tuples = first?.text === 'values' || first?.text === 'value' ? split(tokens.slice(1), ',') : undefined;
    if (!tuples?.every((tuple) => tuple.length === 1)) {
      this.read(tokens, this.placeBeside(block.place, block.commonTables));
      return {};
    }
    this.readExpression(tokens.slice(1), this.placeIn(block, 'filter'));
    return { rows: tuples.map(tupleOf) };
  }

  /** The result is `undefined` if it is not known which columns a conflict sets. */
  private readConflict(tokens: readonly Token[], block: Block): Pick<Write, 'conflict' | 'assignments'> | undefined {
    const update = tokens.findIndex(({ text }) => text === 'update');
    if (update < 0) return {};
    const clauses = clausesOf(tokens.slice(update + (this.dialect === 'mysql' ? 1 : 2)), ['where']);
    this.readExpression(clauses.get('where') ?? [], this.placeIn(block, 'filter'));
    const assignments = this.readAssignments(clauses.get(''), block);
    const columns = tokens[0]!.text === '(' ? (namesIn(tokens[0]!) ?? []) : undefined;
    return assignments && { assignments, conflict: { columns, verb: 'update' } };
  }

  /** The result is `undefined` if a column cannot be told, and a value is `undefined` if that cannot. */
  private readAssignments(tokens: readonly Token[] | undefined, block: Block): Assignment[] | undefined {
    if (!tokens) throw new NotUnderstood();
    this.readExpression(tokens, this.placeIn(block, 'filter'));
    const assignments: Assignment[] = [];
    for (const [name, operator, ...value] of split(tokens, ',')) {
      // A dot leads to a column in MySQL, and to a field of one in PostgreSQL.
      const isColumn = name?.kind === 'name' && (name.parts.length === 1 || this.dialect === 'mysql');
      if (!isColumn || operator?.text !== '=') return undefined;
      assignments.push({ column: lastPart(name), value: operandOf(value) });
    }
    return assignments;
  }

  private readRowsAndResult(clauses: Clauses, block: Block): void {
    this.readWhere(clauses.get('where'), block);
    for (const word of ['order', 'limit']) this.readExpression(clauses.get(word) ?? [], this.placeIn(block, 'filter'));
    const returning = clauses.get('returning');
    if (returning) this.readItems(returning, block);
  }

  private readTargets(tokens: readonly Token[], block: Block): Source[] {
    readSources(this, tokens, block);
    return block.sources.length === 1 ? [this.asTarget(block.sources[0])] : [...block.sources];
  }

  private asTarget(source: Source | undefined): Source {
    if (!source?.table) throw new NotUnderstood();
    return source;
  }
}

const COMMA: Token = { kind: 'mark', text: ',', parts: [], children: [], value: undefined };

/** The result is `undefined` unless the brackets hold nothing but plain names. */
function namesIn({ children }: Token): string[] | undefined {
  const runs = children.length > 0 ? split(children, ',') : [];
  return runs.every((run) => run.length === 1 && run[0]!.parts.length === 1)
    ? runs.map(([name]) => lastPart(name!))
    : undefined;
}
