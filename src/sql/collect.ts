import type { Collector, Refusal } from '../cache/tracking/collector';
import type { Statement } from './parse/tree';
import type { Plan } from './rules/plan';
import { readTags } from './rules/read-tags';
import type { Result } from './rules/result';
import type { Watch } from './watch';

/** This is a statement's plan by one watch's catalog. */
export interface Watched {
  readonly watch: Watch;
  readonly plan: Plan;
  /** The catalog lacks a name of the statement, and has not been read again for it yet. */
  readonly isNew: boolean;
}

const refusal = (reason: string, fix: string): Refusal => ({ reason, warning: { code: 'untracked-load', fix } });

const WRITES = refusal('writes to the database', 'Move the write into a method that is not cached');
const BEGINS = refusal('begins a transaction', 'Read without a transaction in the cached method');
const UNWATCHED = refusal(
  'reads a database that is not watched for its manager',
  'Call watchDatabase for that database too, or give the cache trackQueries: false',
);
const SESSION = {
  code: 'session-dependent',
  problem:
    "reads data that depends on the connection's role or settings, for example through row-level security, but all callers with the same key share one entry. Give its cache a partition. If the key tells the callers apart, add 'session-dependent' to suppressWarnings",
};

/** Each collector learns at once of a statement that rules its load out, as the method need not wait for it. */
export function refuseUnfollowed(
  collectors: readonly Collector[],
  statement: Statement,
  watched: readonly Watched[],
  problem: string | undefined,
): void {
  for (const collector of collectors) {
    const own = watched.filter(({ watch }) => collector.managers.includes(watch.manager));
    const isCovered = collector.managers.every((manager) => own.some(({ watch }) => watch.manager === manager));
    if (!isCovered && (statement.tables.length + statement.procedures.length > 0 || statement.problem !== undefined))
      collector.refusal ??= UNWATCHED;
    if (statement.control === 'begin') collector.refusal ??= BEGINS;
    for (const each of own) collector.refusal ??= refusalOf(each, problem);
  }
}

function refusalOf({ plan, isNew }: Watched, given: string | undefined): Refusal | undefined {
  const { reach, statement } = plan;
  if (statement.writes.length > 0 || reach.writes.size > 0 || statement.changesSchema) return WRITES;
  const problem =
    given ?? reach.unknownWrite ?? reach.unfollowedRead ?? (statement.control && 'controls a transaction');
  if (problem === undefined) return undefined;
  const reason = `sends a statement that ${problem}`;
  const fix = 'Change the statement, or give the cache trackQueries: false and evict by hand';
  return isNew ? { reason } : refusal(reason, fix);
}

/** The collectors get the tags of what a statement has read. */
export function collectRead(
  collectors: readonly Collector[],
  { watch, plan }: Watched,
  parameters: readonly unknown[],
  result: Result | undefined,
): void {
  const own = collectors.filter(({ managers, refusal }) => !refusal && managers.includes(watch.manager));
  if (own.length === 0) return;
  try {
    const tags = readTags(plan, parameters, result);
    for (const collector of own) {
      collector.addTags(tags);
      if (plan.reach.dependsOnSession && tags.size > 0) collector.caveat = SESSION;
    }
  } catch {
    // The rows and the parameters are the user's objects, and no statement may fail because of the cache.
    for (const collector of own) collector.refusal = { reason: 'has a result that cannot be read' };
  }
}

/** A load asks once for each catalog that it uses, while its statement is on its way. */
export function confirmCatalog(collectors: readonly Collector[], { watch, plan }: Watched): void {
  const { catalog } = plan;
  let check: Promise<boolean> | undefined;
  for (const { checks, managers, refusal } of collectors) {
    if (refusal || !managers.includes(watch.manager) || checks.has(catalog)) continue;
    watch.onFirstLoad?.(watch);
    watch.onFirstLoad = undefined;
    checks.set(catalog, (check ??= watch.keeper.confirm(catalog)));
  }
}
