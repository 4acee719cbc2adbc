import { boundKey } from './bound';

/** A prefix such as `@acme/` goes before each key of a partition. No prefix is the start of another. */
export type Partition = string;

/** As in keys, 1 and '1' are the same. */
export function partitionOf(id: string | number | bigint): Partition {
  const escaped = `${id}`.replace(/[%/#]/g, (character) => `%${character.charCodeAt(0).toString(16)}`);
  return `@${boundKey(escaped)}/`;
}
