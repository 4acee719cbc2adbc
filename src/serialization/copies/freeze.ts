import type { BuiltIn } from '../built-ins';
import { Constants } from '../classes/constants';
import { fieldNames, hasSymbolKeys, refuseChange } from '../fields';
import { libraryTypeOf } from '../libraries';
import { shapeOf } from '../shape';

const shadows = (names: string[]): PropertyDescriptorMap =>
  Object.fromEntries(names.map((name) => [name, { value: refuseChange }]));

/** These methods change a built-in's state, which `Object.freeze` does not reach. */
const MUTATORS: Record<string, PropertyDescriptorMap | undefined> = {
  Map: shadows(
    ['set', 'delete', 'clear', 'getOrInsert', 'getOrInsertComputed'].filter((name) => name in Map.prototype),
  ),
  Set: shadows(['add', 'delete', 'clear']),
  Date: shadows(Object.getOwnPropertyNames(Date.prototype).filter((name) => name.startsWith('set'))),
  RegExp: shadows(['compile']),
};

/** This freezes a value deeply, but for its constants. If some part cannot be, it changes nothing and returns false. */
export function freezeDeep(root: unknown): boolean {
  const parts = new Set([root]);
  const found: [object, PropertyDescriptorMap | undefined][] = [];
  const constants = new Constants();
  for (const value of parts) {
    if (typeof value === 'function') return false;
    if (typeof value !== 'object' || value === null) continue;
    const shape = shapeOf(value);
    // A constant is the user's own object, and every caller shares it anyway.
    if (constants.of(value, shape)) continue;
    const { builtIn } = shape;
    if (shape.opaque || hasSymbolKeys(value) || (builtIn && !canFreeze(value, builtIn))) return false;
    // Even a library's immutable values write to themselves, to keep what they have worked out.
    if (libraryTypeOf(value, shape)) return false;

    for (const name of fieldNames(value, shape)) {
      const property = Object.getOwnPropertyDescriptor(value, name)!;
      if (!('value' in property)) return false;
      if (Object(property.value) === property.value) parts.add(property.value);
    }
    for (const member of builtIn?.members?.(value) ?? []) parts.add(member);
    found.push([value, builtIn && MUTATORS[builtIn.name]]);
  }
  for (const [value, mutators] of found) Object.freeze(mutators ? Object.defineProperties(value, mutators) : value);
  return true;
}

function canFreeze(value: object, { family, name }: BuiltIn): boolean {
  if (family === 'binary' || family === 'text') return false;
  // Matching with these flags writes to `lastIndex`.
  if (family === 'regexp' && /[gy]/.test((value as RegExp).flags)) return false;
  const mutators = MUTATORS[name];
  return !mutators || (Object.isExtensible(value) && !Object.keys(mutators).some((key) => Object.hasOwn(value, key)));
}
