type Flag = 0 | 1;
/** An expiry is in milliseconds, or is `''` for none. */
export type Expiry = number | '';

/**
 * A log answers with the server's time, its own position, and the latest time at which one of the names that it was
 * asked about may have been written since a put's known position. That is 0 for never, and -1 if it cannot be dated.
 */
export type LogReply = [time: number, position: number, writtenAt: number];

/** Each of the script's functions works on one key, atomically. An id of `''` stands for anything that is not ours. */
export interface ScriptFunctions {
  /** This gives the server's time in microseconds, or 0 if the server refuses to tell it. */
  time(): [time: number];
  /** If the key holds `id`, this sets it to `text`, or with no text removes it. A repeat gives the same answer. */
  swap(id: string, text: string | Buffer, ttl: Expiry): Flag;
  renew(id: string, ttl: number): Flag;
  /** This does what `renew` does, if the key holds a pin. */
  renewPin(id: string, ttl: number): Flag;
  /** This adds a piece to an upload, if that is `offset` bytes long. */
  append(offset: number, piece: Buffer, ttl: number): Flag;
  /** This removes an upload. If it is `length` bytes long, it is kept for the rest of the script call. */
  collect(length: number): Flag;
  /** This does what `swap` does, with the text that was collected. */
  swapCollected(id: string, ttl: Expiry): Flag;
  relabel(id: string, newId: string): Flag;
  /**
   * This gives the id that the key holds, after setting it to `text` unless it held something of that generation. A `?`
   * stands in front if the key held something foreign.
   */
  pin(text: string, ttl: number): string;
  /** This gives the id that the key holds and its `PTTL`, which a fresh time-to-idle entry may have renewed. */
  age(renews: Flag): [id: string, left: number];
  /** This gives what the key holds, less its value. */
  head(): string;
  outline(): [head: string, left: number, bytes: number];
  /**
   * This gives a cache's stamp, with `reader` in it. It starts again from `fresh` if it is missing or would pass `most`
   * bytes.
   */
  enrol(fresh: string, reader: string, most: number): [time: number, stamp: string];
  /**
   * This replaces a cache's stamp with `fresh`, and gives the result. A full server removes the stamp, and gives `''`.
   */
  clear(fresh: string): string;
  /** If a cache's stamp is `old`, this sets it to `text`, or with no text removes it. */
  restamp(old: Buffer, text: string): Flag;
  /** This gives a tag's stamp, kept for at least `ttl`. A missing one is set to `fresh`, if that is given. */
  stampTag(fresh: string, ttl: number): string;
  remember(member: string): Flag;
  /** This gives a write log's position, and makes the log if there is none. */
  position(ttl: number): number;
  /**
   * This does what `swap` does, with the position last taken in this script call for a `tagsAt` of 0, unless anything
   * has failed since.
   */
  swapAtPosition(id: string, lease: string, ttl: number): Flag;
  /** This tells whether any of the names, a JSON array, may have been written since a position. */
  written(since: number, names: string): Flag;
  /** This takes a position as `position` does, for a put. */
  open(ttl: number): LogReply;
  /** This looks for the names since a put's start, which is its `LogStart` spelt out. */
  check(start: string, names: string): LogReply;
  /**
   * This does what `check` does unless `start` is empty, and then notes the names. It makes the log if there is none.
   */
  note(start: string, names: string): LogReply;
  /** This makes a log forget all that it has, and keep the time at which it did so. */
  noteEverything(): LogReply;
  /**
   * This sets a process's line, which lapses after `ttl`, or with no text removes it. It gives the number of other
   * lines.
   */
  announce(id: string, text: string, ttl: number): number;
  /** If the line is there, this puts `rest` in its place. */
  retract(line: string, rest: string): number;
  lapsed(): string[];
  /** This lists a process for `ttl`, and takes off those whose time is up. */
  enlist(id: string, ttl: number): Flag;
  enlisted(): [id: string, left: number][];
  acknowledge(id: string, ttl: number): Flag;
  /** This gives a bitmap's header. One of another shape starts again, under `id`. */
  setBits(shape: string, id: string, offsets: string): string;
  /** This marks a bitmap as complete, if it still has this header. */
  seal(header: string): Flag;
  /** The answer is -1 unless the bitmap is complete. */
  hasBits(shape: string, headerLength: number, offsets: string): Flag | -1;
}

/** A step names a function, its key and its arguments. */
export type Step = {
  [Name in keyof ScriptFunctions]: [Name, string, ...Parameters<ScriptFunctions[Name]>];
}[keyof ScriptFunctions];
