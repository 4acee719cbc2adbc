import { TRACKED } from '../cache/tracking/trackers';
import { boundKey } from '../keys';
import { append } from '../lists';
import type { Catalog } from './catalog/catalog';

// Every tag starts with `sql:`. Only one that has a value holds `=`, and a write that evicts it also evicts the tag
// that ends before the `=`. docs/internals/query-tracking.md lists the tags.

export { TRACKED };

/** No entry has this tag. Each watch reads its catalog again when the tag's stamp has changed. */
export const RELOAD = 'sql:reload';

/** The stamp of this tag is the fingerprint of the catalog by which all processes make their tags. */
export function catalogTag({ database, surroundings }: Catalog): string {
  return boundKey(`sql:catalog ${escapeName(database)} ${digestOf(surroundings.serverId)}`);
}

/** Every entry that has read a table of this name has this tag, whatever its database and schema. */
export function tableTag(name: string): string {
  return relationTag(bareName(name));
}

export function relationTag(name: string): string {
  return `sql:table ${escapeName(name)}`;
}

/** The tags evict all that has read these tables, and make every process read its catalog again. */
export function tagsToEvictTables(names: readonly string[]): string[] {
  return [...names.map(tableTag), RELOAD];
}

/** A user may give a table's name in any case, in quotes, or after its schema. */
export function bareName(name: string): string {
  const [, quoted, ticked, plain] = /(?:"([^"]*)"|`([^`]*)`|([^.]*))$/.exec(name.trim())!;
  return (quoted ?? ticked ?? plain!).trim().toLowerCase();
}

/** A name cannot pass for any other part of a tag, and a long one is shortened. */
export function escapeName(name: string): string {
  if (/^[\w,]{0,64}$/.test(name)) return name;
  return `${name.slice(0, 32).replace(/\W/g, '_')}~${digestOf(name)}`;
}

/** Any value but a small number may be a secret, and is hashed. */
export function spell(value: string): string {
  return /^\d{1,9}(?:,\d{1,9}){0,3}$/.test(value) ? value : `~${digestOf(value)}`;
}

/** This is FNV-1a. A hash from `node:crypto` would take most of a statement's time, and a collision only evicts more. */
function digestOf(text: string): string {
  let hash = 0x811c9dc5;
  for (let at = 0; at < text.length; at++) hash = Math.imul(hash ^ text.charCodeAt(at), 0x01000193);
  return (hash >>> 2).toString(36);
}

/** The keys with the most values give them up first. Tags that are not made here stay as they are. */
export function widen(tags: ReadonlySet<string>, most: number): string[] {
  if (tags.size <= most) return [...tags];
  const groups = new Map<string, string[]>();
  for (const tag of tags) {
    const wider = tag.startsWith('sql:') && tag.includes('=') ? tag.slice(0, tag.indexOf('=')) : tag;
    append(groups, wider, tag);
  }
  let count = tags.size;
  return [...groups]
    .sort(([, one], [, other]) => other.length - one.length)
    .flatMap(([wider, group]) => {
      if (count <= most || group.length === 1) return group;
      count -= group.length - 1;
      return wider;
    });
}
