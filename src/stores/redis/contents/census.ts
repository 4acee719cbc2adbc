import { escapeGlob } from '../../../config/glob';
import type { SharedParts } from '../store/parts';
import { Inspector } from './inspector';
import { pacedScan } from './paced-scan';

export interface Count {
  readonly name: string;
  entries: number;
  bytes: number;
  /** These entries are stored, but would not be served. */
  voidEntries: number;
  voidBytes: number;
}

/** This function counts the entries of every cache under a prefix, by name. */
export async function takeCensus(parts: SharedParts, prefix: string, onPage: () => void): Promise<Count[]> {
  const counts = new Map<string, Count>();
  const count = async (name: string, keys: string[]) => {
    for (const found of await new Inspector(name, parts).examine(keys)) {
      if (!found) continue;
      if (!counts.has(name)) counts.set(name, { name, entries: 0, bytes: 0, voidEntries: 0, voidBytes: 0 });
      const row = counts.get(name)!;
      row[found.whyVoid ? 'voidEntries' : 'entries']++;
      row[found.whyVoid ? 'voidBytes' : 'bytes'] += found.bytes;
    }
  };
  for await (const page of pacedScan(parts.commands, `${escapeGlob(prefix)}*::*`, onPage)) {
    const byCache = new Map<string, string[]>();
    for (const key of page) {
      const end = key.indexOf('::', prefix.length);
      const name = key.slice(prefix.length, end);
      if (!byCache.has(name)) byCache.set(name, []);
      byCache.get(name)!.push(key.slice(end + 2));
    }
    await Promise.all([...byCache].map(([name, keys]) => count(name, keys)));
  }
  return [...counts.values()].sort((a, b) => (a.name < b.name ? -1 : 1));
}
