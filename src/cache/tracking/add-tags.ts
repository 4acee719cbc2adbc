import { toTags } from '../../config/tags';
import { currentExecution, liveExecutions } from '../load/execution';

/**
 * `addCacheTags` tags the entry that the running method is loading, for what its arguments and its result do not show.
 * It does nothing where no entry is being loaded.
 */
export function addCacheTags(...tags: (string | number | readonly (string | number)[])[]): void {
  const names = toTags(tags, 'addCacheTags');
  const execution = liveExecutions(currentExecution()).find(({ isLoading }) => isLoading);
  if (!execution || names.length === 0) return;
  execution.tags ??= new Set();
  for (const name of names) execution.tags.add(name);
  for (const collector of execution.collector?.chain ?? []) collector.addTags(names);
}
