import { describe } from '../../config/options';
import type { Catalog } from '../catalog/catalog';
import type { Effect } from '../catalog/description';
import type { Relation } from '../catalog/relation';
import { hasWord, lastPart, type Token } from '../parse/tokens';
import type { Code, Verb } from '../parse/tree';

const CLOCKS = new Set([
  'current_timestamp',
  'current_date',
  'current_time',
  'localtime',
  'localtimestamp',
  'utc_date',
  'utc_time',
  'utc_timestamp',
]);
const ROLES = new Set(['current_user', 'session_user', 'current_role']);

/** These functions read the clock only if an argument is left out. */
function isGivenTheTime(call: Token): boolean {
  const name = lastPart(call);
  return name === 'age' ? hasWord(call.children, ',') : name === 'unix_timestamp' && call.children.length > 0;
}

/** A reach is all that a statement does beyond the rows that its own text shows, by way of the catalog. */
export class Reach {
  /** Any row of these relations may be read. */
  readonly reads = new Set<Relation>();
  /** Any row of these relations may be written. */
  readonly writes = new Map<Relation, Set<Verb>>();
  /** Each reason follows "a statement that". The first says why its result may change with no write to those. */
  unfollowedRead: string | undefined;
  /** This says why the statement may write anything. */
  unknownWrite: string | undefined;
  /** The result may depend on the connection's role or settings. */
  dependsOnSession = false;
  private readonly ran = new Set<Code>();
  private readonly opened = new Set<Relation>();

  constructor(private readonly catalog: Catalog) {}

  /** This adds what a read of the relation runs. */
  open(relation: Relation): void {
    if (this.opened.has(relation)) return;
    this.opened.add(relation);
    if (relation.isOpaque)
      this.unfollowedRead ??= `reads ${describe(relation.name)}, whose rows can change without a statement that hotspring sees`;
    for (const { readCode, hasRowSecurity } of relation.tables) {
      this.dependsOnSession ||= hasRowSecurity;
      if (readCode !== '') this.runText(readCode, relation.name);
    }
  }

  /** This adds what a write of the relation runs, but not its cascades. */
  fire(relation: Relation, verb: Verb): void {
    for (const { writeCode, hasRules, readCode, kind } of relation.tables) {
      if (hasRules || kind === 'opaque')
        this.giveUp(`writes ${describe(relation.name)}, which may pass the write on to other tables`);
      if (writeCode !== '') this.runText(writeCode, relation.name);
      if (kind === 'view') this.writeNamed(this.runText(readCode, relation.name)?.names ?? [], [verb]);
    }
    // A row that moves to another partition is deleted and inserted.
    for (const { verbs, code } of relation.triggers)
      if (verbs.includes(verb) || relation.hasPartitions) this.runText(code, `a trigger of ${relation.name}`);
  }

  write(relation: Relation, verb: Verb): void {
    const verbs = this.writes.get(relation) ?? new Set<Verb>();
    if (verbs.has(verb)) return;
    this.writes.set(relation, verbs.add(verb));
    this.fire(relation, verb);
    for (const { relation: referrer, key } of relation.referrers) {
      const action = { insert: undefined, update: key.onUpdate, delete: key.onDelete, truncate: verb }[verb];
      if (action) this.write(referrer, action);
    }
  }

  /** The result is false if the catalog has no routine of this name. */
  call(name: Token): boolean {
    const routines = this.catalog.routinesNamed(lastPart(name));
    if (this.catalog.isElsewhere(name)) this.giveUp(`calls ${describe(lastPart(name))} of another schema`);
    for (const { effect, code } of routines ?? []) {
      if (!isGivenTheTime(name)) this.apply(effect, lastPart(name));
      if (code !== undefined) this.runText(code, lastPart(name));
    }
    return routines !== undefined;
  }

  /** A few functions take no brackets. */
  mention({ text }: Token): void {
    if (CLOCKS.has(text)) this.apply('volatile', text);
    else if (ROLES.has(text) || (text === 'user' && this.catalog.dialect === 'postgres')) this.apply('session', text);
  }

  run(code: Code, owner: string): void {
    if (this.ran.has(code)) return;
    this.ran.add(code);
    const { catalog } = this;
    if (code.isDynamic) this.giveUp(`runs ${describe(owner)}, which builds dynamic SQL`);
    if (code.usesVariables) this.unfollowedRead ??= 'uses a user variable';
    for (const name of code.calls) this.call(name);
    for (const name of code.procedures)
      if (!this.call(name)) this.giveUp(`runs ${describe(owner)}, which calls an unknown procedure`);
    for (const name of code.names) {
      const relation = catalog.relationInCode(name);
      this.mention(name);
      if (relation) {
        this.reads.add(relation);
        this.open(relation);
      }
      const isSystem = !relation && lastPart(name).startsWith('pg_') && !code.calls.includes(name);
      if (isSystem || catalog.isElsewhere(name))
        this.unfollowedRead ??= `runs ${describe(owner)}, which reads another schema`;
    }
    for (const { names, verbs } of code.writes) {
      const isKnown = this.writeNamed(names, verbs) && !names.some((name) => catalog.isElsewhere(name));
      if (!isKnown) this.giveUp(`runs ${describe(owner)}, which writes an unknown table`);
    }
  }

  giveUp(reason: string): void {
    this.unknownWrite ??= reason;
  }

  /** The result is false if none of the names is a relation's. */
  private writeNamed(names: readonly Token[], verbs: readonly Verb[]): boolean {
    const relations = names.flatMap((name) => this.catalog.relationInCode(name) ?? []);
    for (const relation of relations) for (const verb of verbs) this.write(relation, verb);
    return relations.length > 0;
  }

  private runText(text: string | null, owner: string): Code | undefined {
    const code = text === null ? undefined : this.catalog.scan(text);
    if (code) this.run(code, owner);
    else this.giveUp(`runs ${describe(owner)}, whose code cannot be read`);
    return code;
  }

  private apply(effect: Effect, name: string): void {
    if (effect === 'unknown') this.giveUp(`runs ${describe(name)}, whose code cannot be read`);
    if (effect === 'volatile')
      this.unfollowedRead ??= `calls ${describe(name)}, whose result changes without any write (pass the value as a parameter instead)`;
    if (effect === 'session') this.dependsOnSession = true;
  }
}
