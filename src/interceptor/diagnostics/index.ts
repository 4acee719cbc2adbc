import type { CacheCore } from '../../cache/core';
import type { Query } from '../../cache/read/query';
import { describe } from '../../config/options';
import { warnOnce } from '../../observe/warnings';
import type { Invocation } from '../evaluate/invocation';
import type { Operation } from '../method/operation';
import type { Subject } from '../reach/subjects';
import { warnOfIdleTags } from './idle-tags';
import { noteKeyRead, warnOfIdlePrefix, warnOfIdlePut, warnOfIdleWarmUp, warnOfIdleWrite } from './idle-writes';
import { watchCaller } from './shared-entries';

interface Read extends Query {
  readonly invocation: Invocation;
  readonly given: unknown;
}

/** A write's options came to this, in these caches and managers. */
interface Written {
  readonly caches: readonly CacheCore[];
  readonly subjects: readonly Subject[];
  readonly prefixes: readonly string[];
  readonly tagManagers: readonly object[];
  readonly tags: readonly string[];
}

/** Only this many of a batch's reads are looked at. */
const MOST_WATCHED = 100;

/** A finding is something that has happened to an operation, and that its author may need to hear of. */
export type Finding =
  | { readonly kind: 'missing property'; readonly option: 'key' | 'tags'; readonly property: string }
  | { readonly kind: 'unkeyed'; readonly problem: string; readonly isWrite: boolean }
  | { readonly kind: 'changed key'; readonly inBackground: boolean }
  | { readonly kind: 'conflict' | 'used-up iterator' | 'unasked row' }
  | { readonly kind: 'batch too large'; readonly most: number }
  | { readonly kind: 'loaded'; readonly core: CacheCore }
  | { readonly kind: 'read'; readonly reads: readonly Read[] }
  | ({ readonly kind: 'wrote' } & Written);

const WHEN_MISSING = {
  key: 'the entry is served only for an equal object, and an eviction by the intended key misses the entry',
  tags: 'the intended tag is not added or evicted',
};

/** `diagnose` warns of a finding, once, if it calls for that. It changes nothing about the call. */
export function diagnose(operation: Operation, invocation: Invocation, finding: Finding): void {
  const warn = (code: string, problem: string, fix: string, subject?: string) =>
    warnOnce(invocation.method, code, `${operation.place} ${problem}. ${fix}.`, subject);

  switch (finding.kind) {
    case 'missing property': {
      const { option, property } = finding;
      const problem = `${option} reads ${describe(property)} from an object that has no such property, so ${WHEN_MISSING[option]}`;
      return warn(
        'absent-property',
        problem,
        'Correct the name, or give an optional property a default with ?: or ??',
        property,
      );
    }
    case 'unkeyed': {
      const [argument = '', index] = /^argument (\d+)/.exec(finding.problem) ?? [];
      const name = (operation.declaration.params ?? invocation.method.parameters()?.names)?.[Number(index)];
      const cause = name ? `${argument} "${name}"${finding.problem.slice(argument.length)}` : finding.problem;
      const fix = 'Give the decorator a key that leaves the argument out';
      return finding.isWrite
        ? warn('unkeyed-write', `clears its caches, as ${cause}`, fix, argument)
        : warn(
            'unkeyed-read',
            `runs uncached, as ${cause}`,
            `${fix}, or a condition that leaves out such calls`,
            argument,
          );
    }
    case 'used-up iterator': {
      const problem =
        'clears its caches, because the option keys returned no key, and an argument is an iterator that may have been consumed';
      return warn('unkeyed-write', problem, 'Pass an array instead of the iterator', 'iterator');
    }
    case 'changed key': {
      const when = finding.inBackground ? 'during a background reload' : 'during the call';
      const fix = 'Pass the values of the key as arguments, and do not change or reuse an argument object afterwards';
      return warn('key-changed', `stored nothing, because a value that its key is built from changed ${when}`, fix);
    }
    case 'conflict': {
      const problem =
        'had to wait for the cache before it ran the method. The method then changed a field of an argument that the caller or another call had also changed, so the change that the method made is dropped';
      return warn('argument-conflict', problem, 'Await the call before you change the argument, or pass a copy');
    }
    case 'unasked row': {
      const problem =
        'got a row whose id was not asked for, which can happen when the database ignores case. The row is returned, but not cached';
      return warn(
        'unasked-row',
        problem,
        'Pass the ids exactly as the rows spell them, or make the option id return the id that was asked for',
      );
    }
    case 'batch too large': {
      const problem = `runs uncached when it has more than ${finding.most} ids, because caching that many could fill the heap`;
      return warn('large-batch', problem, 'Split the ids among several calls, and await each before the next');
    }
    case 'loaded':
      return warnOfIdleWarmUp(operation, invocation, finding.core);
    case 'read':
      return watchReads(operation, invocation, finding.reads);
    case 'wrote':
      return watchWrite(operation, invocation, finding);
  }
}

function watchReads(operation: Operation, invocation: Invocation, all: readonly Read[]): void {
  const reads = all.slice(0, MOST_WATCHED).filter(({ caches }) => caches.length > 0);
  if (reads.length === 0) return;
  watchCaller(operation, invocation, reads);
  noteKeyRead(operation, reads[0]!.invocation, reads[0]!.caches, reads[0]!.given);
  if (--operation.callsToWatch === 0) operation.comparesCallers = false;
}

function watchWrite(operation: Operation, invocation: Invocation, written: Written): void {
  operation.callsToWatch--;
  for (const core of written.caches) {
    if (operation.kind === 'put') warnOfIdlePut(operation, invocation, core);
    warnOfIdleWrite(operation, invocation, core, written.subjects);
    for (const prefix of written.prefixes) warnOfIdlePrefix(operation, invocation, core, prefix);
  }
  for (const manager of written.tagManagers) warnOfIdleTags(operation, invocation, manager, written.tags);
}
