import type { Classes } from './classes/classes';
import { Constants } from './classes/constants';
import { fieldNames } from './fields';
import { libraryTypeOf } from './libraries';
import { KEYS, SHOWN_STEPS, type Step, VALUES } from './path';
import { shapeOf } from './shape';
import type { Meter } from './size/meter';

// Two-way relations make a path through nearly every object, too long for the stack. Such a value is written in pieces:
// each object that is reached from several places stands apart, and those places link to it.

/** A value in pieces has this label. It names no class, so a process that does not know it sees a miss. */
export const GRAPH = 'hotspring:graph';

export type Placed = readonly [object: object, path: readonly Step[]];

export interface Pieces {
  /** A `decode` builds these objects. It needs its data whole, so they come first and hold no links. */
  readonly encoded: readonly Placed[];
  readonly shared: readonly Placed[];
}

export function piecesOf(root: object, classes: Classes, meter: Meter): Pieces {
  const paths = new Map<object, readonly Step[]>([[root, []]]);
  const encoded = new Set<object>();
  const shared = new Set<object>();
  const constants = new Constants();
  for (const [value, path] of paths) {
    const meet = (member: unknown, ...steps: Step[]) => {
      if (typeof member !== 'object' || member === null) return;
      if (paths.has(member)) shared.add(member);
      else paths.set(member, path.length > SHOWN_STEPS ? path : [...path, ...steps]);
    };
    const shape = shapeOf(value);
    if (classes.registered(Object.getPrototypeOf(value))?.codec || libraryTypeOf(value, shape)) encoded.add(value);
    else if (constants.of(value, shape)) encoded.add(value);
    if (shape.opaque || encoded.has(value)) continue;

    const { builtIn } = shape;
    if (builtIn) meter.members(builtIn.count?.(value) ?? 1);
    else meter.object(value);
    let index = 0;
    for (const member of builtIn?.members?.(value) ?? []) {
      if (builtIn?.name === 'Set') meet(member, VALUES, index++);
      else meet(member, index % 2 ? VALUES : KEYS, index++ >> 1);
    }
    for (const name of fieldNames(value, shape)) meet(Object.getOwnPropertyDescriptor(value, name)!.value, name);
  }
  const placed = (objects: Set<object>) => [...objects].map((object): Placed => [object, paths.get(object)!]);
  return { encoded: placed(encoded), shared: placed(shared) };
}
