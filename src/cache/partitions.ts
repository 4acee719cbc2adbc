import type { Partition } from '../keys';
import { distinct } from '../lists';
import { warnOnce } from '../observe/warnings';
import type { CacheCore, Source } from './core';

/** A call asks each cache's `partition` once, and keeps the answers here. */
export interface PartitionedCall {
  readonly source: Source;
  partitions?: Map<CacheCore, Partition | undefined> | undefined;
}

/** The result is `''` for a cache with no `partition`, and `undefined` if that gave none when the call first asked. */
export function partitionIn(core: CacheCore, call: PartitionedCall): Partition | undefined {
  const { partition } = core.settings;
  if (!partition) return '';
  const known = (call.partitions ??= new Map<CacheCore, Partition | undefined>());
  if (!known.has(core)) known.set(core, partition());
  return known.get(core);
}

/** A call that has no partition must not read the cache, and is warned of. */
export function mayRead(core: CacheCore, call: PartitionedCall): boolean {
  if (partitionIn(core, call) !== undefined) return true;
  const { source } = call;
  const outcome = source.direct ? 'A read of the cache finds nothing' : `${source.label} runs uncached`;
  const problem = `${outcome}, because the partition function of cache ${JSON.stringify(core.name)} returned no value`;
  const fix = `Make the call where that function returns a value, such as inside a request, or wrap the call in withoutCache. If all callers may share the cache, give it partition: false`;
  warnOnce(source, 'no-partition', `${problem}. ${fix}.`, core.name);
  return false;
}

/** What `partition` reads may have changed since the call, and a method may then have worked in either partition. */
export function hasLeftItsPartition(core: CacheCore, call: PartitionedCall): boolean {
  return partitionIn(core, call) !== currentPartition(core);
}

/** The list starts with the partition that the call began in. It is `undefined` if the call had none. */
export function partitionsVisited(core: CacheCore, call: PartitionedCall): Partition[] | undefined {
  const atCall = partitionIn(core, call);
  return atCall === undefined ? undefined : distinct([atCall, currentPartition(core) ?? atCall]);
}

function currentPartition({ settings: { partition } }: CacheCore): Partition | undefined {
  try {
    return partition ? partition() : '';
  } catch {
    // The request that it reads has ended, and the call itself has not failed.
    return undefined;
  }
}
