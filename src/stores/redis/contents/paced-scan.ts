import { sleep } from '../../../cache/timers';
import type { Commands } from '../commands/commands';

/** A small database is done before the first pause. */
const UNPACED_PAGES = 20;
const PAGE_PAUSE = 1;

/** This function yields the keys that match, with a rest for Redis between the pages. */
export async function* pacedScan(commands: Commands, pattern: string, onPage?: () => void): AsyncGenerator<string[]> {
  let pages = 0;
  for await (const page of commands.scan(pattern)) {
    yield page;
    onPage?.();
    if (++pages > UNPACED_PAGES) await sleep(PAGE_PAUSE);
  }
}
