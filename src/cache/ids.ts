import { randomBytes } from 'node:crypto';

export const ID_LENGTH = 10;

const IDS_PER_DRAW = 512;
let pool = '';
let next = 0;

/** An id is sixty random bits as text. Every lease and every entry has one of its own. */
export function newId(): string {
  if (next === pool.length) {
    pool = randomBytes((IDS_PER_DRAW * ID_LENGTH * 6) / 8).toString('base64url');
    next = 0;
  }
  return pool.slice(next, (next += ID_LENGTH));
}

/** An entry's id only has to differ from those that its own key holds at other times. */
export function markedId(mark: string): string {
  return mark + newId().slice(mark.length);
}
