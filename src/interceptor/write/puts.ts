import type { CacheCore, Terms } from '../../cache/core';
import type { Verdict } from '../../cache/load/query';
import { all, type Steps } from '../../cache/steps';
import type { Put } from '../../cache/store';
import { beginPut, clear, prepare, write, type PutStart } from '../../cache/write/writes';
import { readerTemplate } from '../../keys';
import { warnIfUnkeyed } from '../arguments/unkeyed';
import { warnOfIdleWrite } from '../reach/idle-writes';
import { isReadersKind } from '../reach/kinds';
import { attempt, changeFor, hasRival, readersBeside, readsOf } from '../reach/readers';
import type { Reader } from '../reach/registry';
import { subjectOf, type Subject } from '../reach/subjects';
import type { Task } from '../task';
import { unite } from './extent';
import type { Write } from './write';

/** A put whose method is about to run. */
export interface BegunPut {
  readonly task: Write;
  readonly readers: readonly Reader[];
  /** One for each of the task's caches. */
  readonly starts: readonly PutStart[];
}

/** A key that is to get the value. */
interface Destination {
  readonly key: string;
  readonly terms: Terms;
  readonly reader: string | undefined;
}

/** Notes each cache's position before the method runs, so that a put which another write overlaps can tell. */
export function* beginPuts(tasks: readonly Write[]): Steps<BegunPut[]> {
  if (tasks.length === 0) return [];
  const { call } = tasks[0]!;
  const readers = readersBeside(call);
  function* begin(task: Write): Steps<BegunPut> {
    const tagged = [task, ...readers].some(({ operation }) => operation.formulas.tags);
    return { task, readers, starts: yield* all(task.caches.map((core) => beginPut(core, call, tagged))) };
  }
  return yield* all(tasks.map(begin));
}

/** Evaluates a put's options, and gives the steps that carry it out. Where it cannot store, the old value must still go. */
export function preparePut({ task, readers, starts }: BegunPut, mistakes: unknown[]): Steps<void>[] {
  const { call, caches, value: result } = task;
  let clears = false;
  const guard = <T>(evaluate: () => T): T | undefined => {
    try {
      return evaluate();
    } catch (error) {
      if (warnIfUnkeyed(task, error, 'write')) clears = true;
      else mistakes.push(error);
      return undefined;
    }
  };
  const applies = guard(() => task.applies());
  const verdict: Verdict | undefined = applies ? guard(() => task.verdict()) : undefined;
  // A value that is not to be stored has still replaced the old one in the database.
  const isVetoed = verdict?.veto !== undefined;
  if (applies === false || (isVetoed && !caches.some(({ settings }) => settings.strict))) return [];
  const subject = applies ? guard(() => subjectOf(task)) : undefined;
  if (clears) return caches.map((core) => clear(core, call));
  const own = subject && { subjects: [subject], prefixes: [], tags: [], whole: true };
  const { subjects } = unite(task.atCall, ...task.otherExtents(), own);
  if (subjects.length === 0) return [];
  const { variant } = task;
  const stores = subject && verdict && variant !== undefined && result !== undefined && task.belongsUnder(subject.key);

  return caches.map((core, index) => {
    if (call.source.returns === 'promise') core.hasAsyncWriter = true;
    const faults: unknown[] = [];
    const puts: Put[] = [];
    // What it has read through other caches is as a rule what it has just changed.
    const isUntracked = core.settings.trackNested && call.dependencies?.isEmpty === false;
    const destinations =
      stores && !isVetoed && !isUntracked ? destinationsOf(task, readers, core, subject, { ...verdict, variant }) : [];
    for (const { key, terms, reader } of destinations) {
      const content = faults.length === 0 && guard(() => prepare(core, key, result, terms, faults));
      if (content) puts.push({ key, content, reader });
    }
    const change = { ...changeFor(readers, core, subjects.toReversed()), puts };
    if (destinations.length > 0)
      warnOfIdleWrite(
        task,
        core,
        destinations.map(({ key }) => key),
      );
    return (function* () {
      yield* write(core, call, change, 1, starts[index]);
      for (const fault of faults) core.report(fault, 'put', subject?.key);
    })();
  });
}

function destinationsOf(
  task: Task,
  readers: readonly Reader[],
  core: CacheCore,
  subject: Subject,
  terms: Terms,
): Destination[] {
  const reads = readsOf(readers, core, subject).map((read) => read.withResult(task.value));
  // An entry that lost its reader's tags would outlive their eviction.
  const sharing = reads.filter((read) => read.operation.formulas.tags && attempt(() => read.readKey()) === subject.key);
  const tags = sharing.flatMap((read) => read.tagsIfAny() ?? []);
  const own = { key: subject.key, terms: withTags(terms, tags), reader: templateOf(task) };
  const isOnly = reads.length === 1 && !hasRival(reads[0]!, readers, core);
  const generated = isOnly ? attempt(() => generatedDestination(reads[0]!, task, terms)) : undefined;
  if (!generated) return [own];
  // Nothing reads a writer's own default key.
  return task.operation.hasDefaultKey || generated.key === own.key ? [generated] : [own, generated];
}

/** The entry is the reader's, so the reader's options hold for it too. */
function generatedDestination(read: Task, put: Task, terms: Terms): Destination | undefined {
  const { formulas, kind, lifetime } = read.operation;
  const key = formulas.key || kind === 'batch' || !read.applies() ? undefined : read.readKey();
  if (key === undefined || read.variant === undefined || !isReadersKind(read, put)) return undefined;
  const { veto, ttl, tags = [] } = read.verdict();
  if (veto !== undefined) return undefined;
  const timing = terms.ttl === undefined ? { ttl, lifetime } : {};
  return { key, terms: { ...withTags(terms, tags), ...timing, variant: read.variant }, reader: templateOf(read) };
}

function withTags(terms: Terms, tags: readonly string[]): Terms {
  return tags.length === 0 ? terms : { ...terms, tags: [...new Set([...(terms.tags ?? []), ...tags])] };
}

function templateOf({ operation, call, args }: Task): string | undefined {
  return operation.hasDefaultKey ? readerTemplate(call.source.keyName(call.target), args) : undefined;
}
