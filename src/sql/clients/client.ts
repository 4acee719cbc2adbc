import type { Binding } from '../../integrations/transactions/binding';

/** A client hands out rows with no statement of the caller's own. It is known by its shape. */
export interface Client {
  /** This names what to list in `clients`. */
  readonly name: string;
  /** The pattern matches a file of the library. */
  readonly file: RegExp;
  /** The target is the object to hook. It is `undefined` for another library's client. */
  targetOf(client: object): object | undefined;
  bind(this: void, target: object, binding: Binding): void;
}
