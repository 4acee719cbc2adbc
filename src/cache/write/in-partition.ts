import { escapeGlob } from '../../config/glob';
import { partitionedReach, partitionedTemplate, type Partition } from '../../keys';
import { collect, NONE, union } from '../../lists';
import type { CacheCore } from '../core';
import { hasLeftItsPartition, partitionsVisited, type PartitionedCall } from '../partitions';
import { all, type Steps } from '../steps';
import type { Change } from '../store';
import { clear, write, type PutStart, type Writer } from './writes';

// The writes here take keys as users know them, and keep to the call's partition. With none, they clear the cache.

/** The result has the keys as they are stored. There is none if the call has no partition. */
export function asStored(core: CacheCore, call: PartitionedCall, change: Change): Change | undefined {
  if (!core.settings.partition) return change;
  const partitions = partitionsVisited(core, call);
  if (!partitions) return undefined;
  if (!hasLeftItsPartition(core, call)) return within(partitions[0]!, change);
  const putKeys = change.puts.map(({ key }) => key);
  const eviction = { keys: union(change.keys, putKeys), reach: change.reach, puts: NONE };
  const parts = partitions.map((partition) => within(partition, eviction));
  return { keys: collect(parts, ({ keys }) => keys), reach: collect(parts, ({ reach }) => reach), puts: NONE };
}

export function writeInPartition(
  core: CacheCore,
  call: PartitionedCall,
  writer: Writer,
  change: Change,
  count: number,
  start?: PutStart,
): Steps<void> {
  const stored = asStored(core, call, change);
  return stored ? write(core, writer, stored, count, start) : clear(core, writer);
}

export function* evictMatchingInPartition(
  core: CacheCore,
  call: PartitionedCall,
  writer: Writer,
  glob: string,
): Steps<void> {
  const partitions = partitionsVisited(core, call);
  if (!partitions) return yield* clear(core, writer);
  yield* all(partitions.map((partition) => clear(core, writer, escapeGlob(partition) + glob)));
}

function within(partition: Partition, { keys, reach, puts }: Change): Change {
  return {
    keys: keys.map((key) => partition + key),
    reach: partitionedReach(partition, reach),
    puts: puts.map(({ key, content, reader }) => ({
      key: partition + key,
      content,
      reader: reader && partitionedTemplate(reader),
    })),
  };
}
