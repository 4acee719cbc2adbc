import { randomBytes } from 'node:crypto';
import { identityOf, isMadeToOrder, nameOf } from '../../reflection';
import { shapeOfPrototype } from '../shape';

// An entry calls a class by a label: the first of these that no other class of the process has claimed.
//
//   User                 Every process takes this for its own User.
//   User#<fingerprint>   Processes that run the same code share this.
//   User#<random>        Only this process knows this.
//
// A label that two classes claimed is retired, since an entry that bears it may have come from either.

interface Claimant {
  readonly owner: WeakRef<object>;
  readonly labels: readonly string[];
}

const MOST_RETIRED = 10_000;

const claimants = new WeakMap<object, Claimant>();
const holders = new Map<string, Claimant>();
const retired = new Set<string>();
let retirements = 0;

const collected = new FinalizationRegistry<Claimant>(({ labels }) => {
  // The class's entries outlive it, and must not open as the next class of that name.
  for (const label of labels.slice(0, -1)) retire(label);
  holders.delete(labels.at(-1)!);
});

/** A class has this label as long as it has no namesake. */
export function firstLabelOf(type: object): string {
  return identityOf(type).looksMinified ? labelByCode(type) : nameOf(type);
}

/** The result is the label to store the class under now. It changes when a namesake is met. */
export function labelOf(prototype: object): string {
  return heldBy(claimants.get(prototype) ?? claimForClass(prototype));
}

/** This does what `labelOf` does, for an object that stands for a library's class. */
export function labelAs(owner: object, wanted: string): string {
  return heldBy(claimants.get(owner) ?? claim(owner, wanted, [wanted]));
}

/** The holder is the prototype of the one class that has the label, or the owner that was given to `labelAs`. */
export function holderOf(label: string): object | undefined {
  return holders.get(label)?.owner.deref();
}

/** For as long as the version stays the same, each label stands for the class that it stood for. */
export function labelsVersion(): number {
  return retirements;
}

export function typeOf(prototype: object): object {
  return (prototype as { constructor: object }).constructor;
}

function labelByCode(type: object): string {
  return `${nameOf(type)}#${identityOf(type).fingerprint}`;
}

function heldBy(claimant: Claimant): string {
  return claimant.labels.find((label) => holders.get(label) === claimant)!;
}

function claimForClass(prototype: object): Claimant {
  const type = typeOf(prototype);
  const shared = [...new Set([firstLabelOf(type), labelByCode(type)])];
  if (isVariant(prototype)) shared.forEach(retire);
  return claim(prototype, nameOf(type), shared);
}

function claim(owner: object, name: string, shared: readonly string[]): Claimant {
  const labels = [...shared, `${name}#${randomBytes(9).toString('base64url')}`];
  const claimant = { owner: new WeakRef(owner), labels };
  for (const label of labels) {
    if (holders.has(label)) retire(label);
    else if (!retired.has(label)) holders.set(label, claimant);
  }
  claimants.set(owner, claimant);
  collected.register(owner, claimant);
  return claimant;
}

/** A factory may derive many classes from one base, under the base's name. Another process may have made another. */
function isVariant(prototype: object): boolean {
  const type = typeOf(prototype);
  const base = shapeOfPrototype(Object.getPrototypeOf(prototype) as object | null);
  return base.name === nameOf(type) && isMadeToOrder(type, prototype);
}

function retire(label: string): void {
  if (holders.delete(label)) retirements++;
  retired.delete(label);
  retired.add(label);
  if (retired.size > MOST_RETIRED) retired.delete(retired.values().next().value!);
}
