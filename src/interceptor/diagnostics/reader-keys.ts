import { isShortened } from '../../keys';
import type { Outline } from '../../reflection';
import type { Reader } from '../method/registry';
import { describeOutline, describeShapes, fits, hasOutline, outlinesOf, type Shape } from './key-shapes';

/** A written key is what is kept of a put's or an eviction's key. */
export interface WrittenKey {
  readonly text: string;
  /** The key ends in a `*` that its option spells out, and that no argument has brought. */
  readonly hasFixedStar: boolean;
  /** The key may stand for an explicit key with any of these shapes. */
  readonly shapes: readonly (readonly Shape[])[];
  /** A write with no key reaches default keys by its arguments alone, which have these shapes. */
  readonly argumentShapes: readonly Shape[] | undefined;
}

const MOST_SHAPES = 16;

/** `ReaderKeys` is what this process knows of one reader's keys, from its options and from its calls. */
export class ReaderKeys {
  readonly label: string;
  private readonly name: string;
  private readonly source: 'arguments' | 'option' | 'generator';
  private readonly outlines: readonly Outline[];
  /** The list says of each parameter whether it has a default value. */
  private readonly optional: readonly boolean[];
  private readonly mostArguments: number;
  private readonly seen = new Map<string, readonly Shape[]>();

  constructor({ method, operation }: Omit<Reader, 'target'>) {
    const { declaration, generator, hasDefaultKey } = operation;
    const parameters = hasDefaultKey ? method.parameters() : undefined;
    this.label = method.label;
    this.name = method.name;
    this.source = generator ? 'generator' : hasDefaultKey ? 'arguments' : 'option';
    this.outlines = declaration.key ? outlinesOf(declaration.key, false) : [[undefined]];
    this.optional = method.defaults().map(({ kind }) => kind !== 'none');
    this.mostArguments = parameters && !parameters.rest && !parameters.incomplete ? parameters.names.length : Infinity;
  }

  /** The result is true if the shapes are news. */
  note(shapes: readonly Shape[]): boolean {
    const name = JSON.stringify(shapes);
    if (this.seen.has(name) || this.seen.size > MOST_SHAPES) return false;
    this.seen.set(name, shapes);
    return true;
  }

  /** The result is `undefined` while only a call of the reader could tell. */
  isReachedBy({ text, hasFixedStar, ...key }: WrittenKey): boolean | undefined {
    if (isShortened(text) || (this.source === 'arguments' && text.includes(`.${this.name}:`))) return true;
    const isPattern = text.endsWith('*');
    // A writer asks these readers what their keys would be.
    const isAsked = this.source === 'generator' || (this.source === 'option' && this.optional.includes(true));
    if (isAsked && !isPattern) return true;
    const outlines = this.outlines.filter((outline) => hasOutline(text, outline));
    if (outlines.length === 0) return false;
    // A key with fixed text is a string, whatever it was made of.
    if (outlines.some((outline) => (isPattern ? outline.at(-1) !== undefined : outline.some(Boolean)))) return true;
    if (this.seen.size > MOST_SHAPES) return true;
    const seen = [...this.seen.values()];
    const shapes = this.source === 'arguments' && key.argumentShapes ? [key.argumentShapes] : key.shapes;
    if (seen.some((read) => shapes.some((written) => this.allFit(written, read)))) return true;
    const possible = hasFixedStar ? [] : shapes.filter(({ length }) => length <= this.mostArguments);
    if (seen.length === 0) return possible.length > 0 ? undefined : false;
    // A parameter that no call has used yet may be an optional one.
    const used = this.source === 'arguments' ? Math.max(...seen.map(({ length }) => length)) : Infinity;
    const mayFit = (written: readonly Shape[]) =>
      written.length > used && seen.some((read) => this.allFit(written.slice(0, read.length), read));
    return possible.some(mayFit) ? undefined : false;
  }

  /** The result is false if no key of the reader can start with this text. */
  mayStartWith(prefix: string): boolean {
    if (prefix.endsWith('*')) return false;
    if (this.source === 'arguments')
      return prefix.includes(`.${this.name}`) || this.label.startsWith(prefix) || prefix.endsWith('.');
    return this.outlines.some(([start = '']) => start.startsWith(prefix) || prefix.startsWith(start));
  }

  /** These are the shapes of the first key that the reader was seen to use. */
  get firstShapes(): readonly Shape[] | undefined {
    return [...this.seen.values()][0];
  }

  describe(): string {
    const shapes = this.firstShapes;
    if (this.source === 'arguments')
      return `different arguments as its key${shapes ? ` ${describeShapes(shapes)}` : ''}`;
    const outline = this.outlines.find((each) => each.some(Boolean));
    return outline ? `the key ${describeOutline(outline)}` : `another key${shapes ? ` ${describeShapes(shapes)}` : ''}`;
  }

  describeStart(): string {
    return this.source === 'arguments'
      ? `whose default keys start with "${this.label}:"`
      : `which has ${this.describe()}`;
  }

  /** An argument may be missing on one side if the other leaves it empty, or if it has a default value. */
  private allFit(written: readonly Shape[], read: readonly Shape[]): boolean {
    for (let at = 0; at < Math.max(written.length, read.length); at++) {
      const [ours, theirs] = [written[at], read[at]];
      const isFit = ours && theirs ? fits(ours, theirs) : this.optional[at] || (ours ?? theirs)!.kind === 'anything';
      if (!isFit) return false;
    }
    return true;
  }
}
