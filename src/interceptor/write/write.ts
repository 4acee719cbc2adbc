import { shallowCopy } from '../arguments/contents';
import { isObject, type Call } from '../call';
import type { Operation } from '../method/operation';
import { attempt } from '../reach/readers';
import { subjectOf } from '../reach/subjects';
import { isIterator, Task } from '../task';
import { extentOf, type Extent } from './extent';

/** A put or an eviction in one call. Its options are evaluated after the method, by when their inputs may have changed. */
export class Write extends Task {
  /** What its options came to at the call, where that may differ and did not need the result. */
  readonly atCall: Extent | undefined;
  /** Whether its condition was known to be true at the call. */
  readonly applied: boolean = false;
  private readonly keyAtCall: string | undefined;
  /** Kept for an eviction whose options need the result as well. */
  private readonly oldArguments: readonly unknown[] | undefined;
  private keyAtStart: string | undefined;
  private reused = false;

  constructor(call: Call, operation: Operation) {
    super(call, operation);
    const mayChange = call.args.some(isObject) || !operation.keysFromArguments;
    if (!mayChange || call.args.some(isIterator)) return;
    this.keyAtCall = this.currentKey();
    if (operation.declaration.beforeInvocation) return;
    const applies = attempt(() => this.applies());
    if (applies === false) return;
    this.applied = applies === true;
    this.atCall = extentOf(this, attempt);
    if (operation.kind === 'put') this.noteTags();
    else if (!this.atCall.whole) this.oldArguments = call.args.map(shallowCopy);
    if (operation.kind !== 'put' || this.keyAtCall === undefined) return;
    // This comes ahead of the rest of the method, so whatever has changed the key by then is its caller.
    queueMicrotask(() => (this.reused = this.keyAtStart !== undefined && this.currentKey() !== this.keyAtStart));
  }

  /** What else its options come to: with the method's default values, and with the arguments as they were. */
  otherExtents(): Extent[] {
    const tasks = [this.withDefaults(), this.oldArguments && this.withArguments(this.oldArguments)];
    return tasks.flatMap((task) => (task ? extentOf(task, attempt) : []));
  }

  hasLostItsArguments(): boolean {
    return this.operation.keysFromArguments && this.keyAtCall !== undefined && this.currentKey() !== this.keyAtCall;
  }

  /** Called when the method has come to its first `await`. */
  noteStart(): void {
    if (this.keyAtCall === undefined || this.operation.kind !== 'put') return;
    this.keyAtStart = this.currentKey();
  }

  /** Whether the result belongs under this key, which it may not if something other than the method has changed that. */
  belongsUnder(key: string): boolean {
    if (this.unstorable || this.call.hasReused(this.result) || this.reused) return false;
    if (this.keyAtCall === undefined || key === this.keyAtCall) return true;
    if (key === this.keyAtStart) return !this.call.late || this.operation.keysFromArguments;
    // It was changed while the method awaited something. If that was a rename, the result has the new name.
    const keys = this.args.map((arg, at) => {
      if (!isObject(arg) || !isObject(this.result)) return undefined;
      const task = new Task(this.call, this.operation, this.caches, this.args.with(at, this.result));
      return attempt(() => subjectOf(task).key);
    });
    return this.operation.keysFromArguments && keys.includes(key) && !keys.includes(this.keyAtCall);
  }

  private currentKey(): string | undefined {
    const key = this.operation.hasOwnKey ? attempt(() => subjectOf(this).key) : undefined;
    // A property that is missing may be one that the method is about to set.
    return this.ambiguity?.property === undefined ? key : undefined;
  }
}
