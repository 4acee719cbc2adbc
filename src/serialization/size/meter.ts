/** This is about the most that a number takes as JSON, or a property or an element apart from its text. */
const MEMBER = 24;
/** Each character or byte counts as this many bytes, which is enough for most text in UTF-8 and for base64. */
const UNIT = 2;

const PROBES = Array.from({ length: 32 }, (_, index) => index * 4099);

/**
 * A table is an object that looks like a great many rows keyed by serial id. Listing those names makes a string of
 * each, which can take more memory than the rows, and nothing tells their number beforehand. So a few ids are probed.
 */
export function isTable(value: object): boolean {
  return (262_147 in value && hasIdsFrom(value, 262_147)) || (1_048_583 in value && hasIdsFrom(value, 1_048_583));
}

function hasIdsFrom(value: object, first: number): boolean {
  return PROBES.filter((offset) => first + offset in value).length > PROBES.length / 4;
}

/**
 * A meter keeps a rough and generous count of what a walk is about to write, at next to no cost. Only a value that
 * passes the limit by this count is worth measuring, which happens once.
 */
export class Meter {
  constructor(
    private left = Infinity,
    private readonly measure?: () => void,
  ) {}

  members(count: number): void {
    if ((this.left -= count * MEMBER) < 0) this.passed();
  }

  units(length: number): void {
    if ((this.left -= length * UNIT) < 0) this.passed();
  }

  /** Call this before listing an object's names. */
  object(value: object): void {
    if (isTable(value)) this.passed();
  }

  private passed(): void {
    this.left = Infinity;
    this.measure?.();
  }
}
