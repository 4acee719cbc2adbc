import { createHash } from 'node:crypto';
import { types } from 'node:util';

/** TypeORM's getter for a lazy relation gives what was loaded, or what is loading, or else starts a query. */
const LAZY_RELATION = /Promise\.resolve\(this\[[^]*\.load\([^]*\.isOneToOne\b/;
const USES_INSTANCE = /\b(?:this|super)\b|\[native code\]/;

/** Only this folder reads source text. The other folders use its functions. */
export function sourceOf(callable: object): string {
  return Function.prototype.toString.call(callable);
}

export function nameOf(type: unknown): string {
  return typeof type === 'function' && typeof type.name === 'string' ? type.name : '';
}

export function isClass(callable: object): boolean {
  return /^class\b/.test(sourceOf(callable));
}

/** This is true of built-ins, bound functions and proxies. */
export function hasNativeCode(callable: object): boolean {
  return /\{\s*\[native code\]\s*\}\s*$/.test(sourceOf(callable));
}

/** Bound functions and proxies also show native code, but without a name. */
export function isBuiltInFunction(callable: object): boolean {
  return /^function \w+\(\) \{\s*\[native code\]/.test(sourceOf(callable));
}

export function usesInstance(method: object): boolean {
  return USES_INSTANCE.test(sourceOf(method));
}

export function isLazyRelation(getter: object): boolean {
  return LAZY_RELATION.test(sourceOf(getter));
}

/** The wrapper of a `@Transactional()` is known by its text, or for @nestjs-cls/transactional by being a proxy. */
export function looksTransactional(wrapper: object): boolean {
  return types.isProxy(wrapper) || /transaction/i.test(sourceOf(wrapper));
}

/** A method is written in a class if its text is part of the class's text. */
export function isWrittenIn(type: object, method: unknown): boolean {
  return typeof method === 'function' && sourceOf(type).includes(sourceOf(method));
}

/** The digest is stored with entries, so it must not change. */
export function digestOfCode(callable: object): string {
  return createHash('sha256').update(sourceOf(callable)).digest('base64url').slice(0, 16);
}
