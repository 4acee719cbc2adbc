import { argumentsText, unlessUnfaithful } from '../../keys';
import { readersIn } from '../method/registry';
import type { Invocation } from './invocation';

/**
 * A caller may pass more than the method declares, as GraphQL passes a context and an `info` to every resolver. Such
 * arguments are part of a default key if they all have a text. Otherwise they are set aside, as the result cannot depend
 * on them. A writer keeps them, and so clears its caches: what it declares need not say which entries it has changed.
 */
export function withUnseenSetAside(invocation: Invocation): Invocation {
  const { method, target, args } = invocation;
  if (args.length <= method.original.length) return invocation;
  const signature = method.signature();
  if (!signature || signature.open || signature.wrapped || args.length <= signature.defaults.length) return invocation;
  if (method.declarations.some(({ kind }) => kind !== 'cacheable')) return invocation;
  // Under a `key` or a generator, the arguments may not be safe to read.
  if (!readersIn(method, target).some(({ operation }) => operation.hasDefaultKey)) return invocation;
  const unseen = args.slice(signature.defaults.length);
  // GraphQL's `info` comes last, and shows sooner than a context that it has no text.
  if (unseen.findLastIndex(hasNoText) < 0) return invocation;
  return { ...invocation, args: args.slice(0, signature.defaults.length), unseen };
}

function hasNoText(arg: unknown): boolean {
  return unlessUnfaithful(() => argumentsText([arg])) === undefined;
}
