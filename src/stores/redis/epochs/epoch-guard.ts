import type { Commands } from '../commands/commands';

/** This class ties a key that has no stamp to the servers' epochs, through a list in a key beside it. */
export class EpochGuard {
  private checked: readonly string[] | undefined;
  private checking: Promise<void> | undefined;

  constructor(
    private readonly key: string,
    private readonly listKey: string,
    private readonly commands: Commands,
  ) {}

  /** This tells whether what was just read from the key can be believed. */
  get isChecked(): boolean {
    const { epochs } = this.commands;
    return !epochs.enabled || this.checked === epochs.known;
  }

  /** This method removes the key if writes to it may have been lost. */
  check(): Promise<void> {
    return (this.checking ??= this.checkNow().finally(() => (this.checking = undefined)));
  }

  private async checkNow(): Promise<void> {
    const { commands, key, listKey } = this;
    const { epochs } = commands;
    await epochs.settle(key);
    const listed = (await commands.reads.get(listKey))?.toString().split(' ') ?? [];
    if (epochs.haveReplaced(listed)) await epochs.refresh();
    const { known } = epochs;
    if (!epochs.cover(listed)) {
      const isLost = epochs.haveReplaced(listed);
      const list = (isLost ? epochs.current() : epochs.joining(listed)).join(' ');
      if (isLost) await commands.send('unlink', key);
      // A full server refuses it, and the next process checks again.
      await commands.send('set', listKey, list).catch(() => {});
    }
    this.checked = known;
  }
}
