import { once } from 'node:events';

/** This matches control characters, line separators and the characters that change the direction of text. */
const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu;
const PROGRESS_EVERY = 100;
const CLEAR_LINE = '\r\x1b[K';

/** The escapes are those of JSON, so JSON output keeps its meaning. */
const safe = (text: string) => text.replace(UNSAFE, (char) => `\\u${char.charCodeAt(0).toString(16).padStart(4, '0')}`);

/** All that the command prints goes through here, so that no stored text can send escape codes to a terminal. */
export class Output {
  private progressAt = performance.now();
  private showsProgress = false;

  constructor() {
    // `EPIPE` means that the next program in the pipe has read enough, as `head` does.
    process.stdout.on('error', (error: NodeJS.ErrnoException) => process.exit(error.code === 'EPIPE' ? 0 : 1));
  }

  /** The promise waits while the output is full, so that a long list does not pile up in memory. */
  async line(text: string): Promise<void> {
    if (process.stdout.isTTY) this.endProgress();
    if (!process.stdout.write(`${safe(text)}\n`)) await once(process.stdout, 'drain');
  }

  json(value: unknown): Promise<void> {
    return this.line(JSON.stringify(value));
  }

  /** Numbers are aligned to the right, and so are the headings over them. */
  async table(rows: readonly (readonly (string | number)[])[]): Promise<void> {
    const cells = rows.map((row) => row.map((cell) => safe(cell.toLocaleString('en-US'))));
    const last = rows.at(-1) ?? [];
    const widths = last.map((_, column) => cells.reduce((most, row) => Math.max(most, row[column]!.length), 0));
    for (const row of cells) {
      const padded = row.map((cell, at) => cell[typeof last[at] === 'number' ? 'padStart' : 'padEnd'](widths[at]!));
      await this.line(padded.join('  ').trimEnd());
    }
  }

  /** A note is for people. It goes to stderr, apart from the result. */
  note(text: string): void {
    this.endProgress();
    process.stderr.write(`${safe(text)}\n`);
  }

  /** The caller calls the returned function after each page of a scan. */
  progress(doing: string): () => void {
    let pages = 0;
    return () => {
      pages++;
      if (!process.stderr.isTTY || performance.now() - this.progressAt < PROGRESS_EVERY) return;
      this.progressAt = performance.now();
      this.showsProgress = true;
      process.stderr.write(`${CLEAR_LINE}${doing}: ${pages.toLocaleString('en-US')} pages of keys scanned`);
    };
  }

  endProgress(): void {
    if (this.showsProgress) process.stderr.write(CLEAR_LINE);
    this.showsProgress = false;
  }
}
