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
  key: 'only equal objects share an entry, and an eviction by the intended key misses it',
  tags: 'the intended tag is neither given nor evicted',
};

/** `diagnose` warns of a finding, once, if it calls for that. It changes nothing about the call. */
export function diagnose(operation: Operation, invocation: Invocation, finding: Finding): void {
  const warn = (code: string, problem: string, fix: string, subject?: string) =>
    warnOnce(invocation.method, code, `${operation.place} ${problem}. ${fix}.`, subject);

  switch (finding.kind) {
    case 'missing property': {
      const { option, property } = finding;
      const problem = `${option} reads ${describe(property)} from an object that has no such property, so ${WHEN_MISSING[option]}`;
      return warn('absent-property', problem, 'Correct the name, or if it is optional say so with ?: or ??', property);
    }
    case 'unkeyed': {
      const [argument = '', index] = /^argument (\d+)/.exec(finding.problem) ?? [];
      const name = (operation.declaration.params ?? invocation.method.parameters()?.names)?.[Number(index)];
      const cause = name ? `${argument} "${name}"${finding.problem.slice(argument.length)}` : finding.problem;
      const fix = 'Give it a key that leaves the argument out';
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
      const problem = 'clears its caches, as keys gave none, and an argument is an iterator that can be read only once';
      return warn('unkeyed-write', problem, 'Pass an array', 'iterator');
    }
    case 'changed key': {
      const when = finding.inBackground ? 'during a background reload' : 'during the call';
      const fix = 'Pass what the key needs as an argument, in an object that is not used again';
      return warn('key-changed', `stored nothing, as what its key is made of changed ${when}`, fix);
    }
    case 'conflict': {
      const problem =
        'started its method late, and the method changed a field of an argument that its caller or another call had changed too. Their value stays';
      return warn('argument-conflict', problem, 'Await the call before you change the argument, or pass a copy');
    }
    case 'unasked row': {
      const problem =
        'got a row under an id that was not asked for, as from a database that ignores case. Such rows are returned, but not cached';
      return warn('unasked-row', problem, 'Spell the ids as the rows do, or make id give the one that was asked for');
    }
    case 'batch too large': {
      const problem = `runs uncached when it has more than ${finding.most} ids, as to cache them could fill the heap`;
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
