import type { Catalog } from '../catalog/catalog';
import type { Key, Relation } from '../catalog/relation';
import { escapeName, relationTag, spell } from '../tags';

const known = new WeakMap<Relation, TableTags>();

export function tableTagsOf(catalog: Catalog, relation: Relation): TableTags {
  return known.get(relation) ?? known.set(relation, new TableTags(catalog, relation)).get(relation)!;
}

/** This adds the tag for each of the values, or the tag itself if they are not known. */
export function addWithValues(tags: Set<string>, tag: string, values: readonly string[] | undefined): void {
  if (!values) tags.add(tag);
  else for (const value of values) tags.add(`${tag}=${spell(value)}`);
}

/**
 * Reads and writes meet in these tags of one table. A read picks one key that bounds its rows, or none. A write that
 * knows that key's values evicts them. For each key that it does not know, it says instead what it has done.
 */
class TableTags {
  /** Any row may have changed in any way. */
  readonly whole: string;
  readonly anyWrite: string;
  readonly ofEveryRead: readonly string[];
  readonly ofEveryWrite: readonly string[];
  private readonly events = new Map<Key | undefined, KeyEvents>();

  constructor({ database }: Catalog, { name, schema, bySchema }: Relation) {
    const scope = (middle: string) => `sql:${escapeName(database)}.${middle}${escapeName(name)}`;
    // Namesakes may have other keys, so statements that give the schema and those that do not meet only as wholes.
    const [anySchema, noSchema] = [scope('*.'), scope('')];
    this.whole = relationTag(name);
    this.anyWrite = schema === undefined ? noSchema : scope(`${escapeName(schema)}.`);
    this.ofEveryRead = [this.whole, ...(schema !== undefined ? [noSchema] : bySchema.size > 0 ? [anySchema] : [])];
    this.ofEveryWrite = schema === undefined ? [noSchema] : [this.anyWrite, anySchema];
  }

  eventsOf(key: Key | undefined): KeyEvents {
    return this.events.get(key) ?? this.events.set(key, new KeyEvents(this.anyWrite, key)).get(key)!;
  }
}

/** These are the tags for the reads that one key bounds. They are kept, as to make and hash a text takes time. */
class KeyEvents {
  /** A write knows the key of its rows. The tag takes values. */
  readonly rows: string;
  /** Rows get a value of the key, or lose one, and the write does not know which. */
  readonly enter: string;
  readonly leave: string;
  private readonly others = new Map<Key | string, string>();

  constructor(scope: string, key: Key | undefined) {
    this.rows = `${scope} ${key ? escapeName(key.name) : ''}`;
    this.enter = `${this.rows}? rows enter`;
    this.leave = `${this.rows}? rows leave`;
  }

  /** A write that does not know the key changes or deletes rows by this other one. The tag takes values. */
  touch(other: Key): string {
    return this.others.get(other) ?? this.add(other, escapeName(other.name));
  }

  /** A write that does not know the key sets this column. */
  set(column: string): string {
    return this.others.get(column) ?? this.add(column, `set ${escapeName(column)}`);
  }

  private add(subject: Key | string, text: string): string {
    return this.others.set(subject, `${this.rows}? ${text}`).get(subject)!;
  }
}
