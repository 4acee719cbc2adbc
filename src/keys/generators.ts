import { nameOf } from '../reflection';
import { argumentsText } from './canonical';
import { printSimpleKey } from './print';
import { withoutSignals } from './signals';

/** A key generator makes the key of a call whose decorator has no `key`. */
export interface KeyGenerator {
  /** The returned key is printed like an explicit one. On a read, `null` means "do not cache this call". */
  generate(target: object, methodName: string, args: readonly unknown[]): unknown;
}

/** This generator keys a call by class, method and arguments, such as `UserService.findById:1`. */
export class DefaultKeyGenerator implements KeyGenerator {
  generate(target: object, methodName: string, args: readonly unknown[]): string {
    return `${className(target)}.${methodName}:${argumentsText(args)}`;
  }
}

/**
 * This generator keys a call by its arguments alone, as Spring does: `SimpleKey []`, a single argument itself, or
 * `SimpleKey [1, a, null]`. Methods that share a cache then share entries.
 */
export class SimpleKeyGenerator implements KeyGenerator {
  generate(_target: object, _methodName: string, args: readonly unknown[]): unknown {
    args = withoutSignals(args);
    const [first] = args;
    const alone = args.length === 1 && first !== null && first !== undefined && !Array.isArray(first);
    return alone ? first : `SimpleKey ${printSimpleKey(args)}`;
  }
}

/** The name is that of the instance's own class, or of the class itself for a static call. */
export function className(target: object): string {
  return nameOf(typeof target === 'function' ? target : target.constructor) || 'anonymous';
}
