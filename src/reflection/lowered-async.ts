import { types } from 'node:util';
import type { AnyNode, FunctionExpression } from 'acorn';
import { type Callable, findDeclaration, type Where } from './declarations';
import { descendants, isArguments } from './syntax';

const HELPER = /^_*(awaiter|async|async_?to_?generator)[$\d]*$/i;

/** A method counts as written `async` even if a compiler has lowered it or a decorator has wrapped it. */
export function isWrittenAsync(method: Callable, where: Where): boolean {
  const node = findDeclaration(method, where)?.node;
  if (!node) return types.isAsyncFunction(method) && !types.isGeneratorFunction(method);
  return node.async ? !node.generator : loweredAsync(node) !== undefined;
}

/** The parameters are on the method itself, or on the generator to which a compiler moved them. */
export function withParameters(method: FunctionExpression): FunctionExpression {
  const lowered = loweredAsync(method);
  return lowered?.getsArguments && lowered.body.params.length > 0 ? lowered.body : method;
}

/** This finds the generator into which a compiler moved an `async` method's body, and whether it gets the arguments. */
function loweredAsync(method: FunctionExpression): { body: FunctionExpression; getsArguments: boolean } | undefined {
  const last = method.body.body.at(-1);
  let call = last?.type === 'ReturnStatement' ? last.argument : undefined;
  if (call?.type === 'SequenceExpression') call = call.expressions.at(-1);
  if (call?.type !== 'CallExpression') return undefined;

  // tsc and esbuild emit `helper(this, arguments, …, body)`; SWC and Babel, `helper(body).apply(this, arguments)`.
  const invoked = call.callee.type === 'MemberExpression' ? call.callee.object : call.callee;
  const helper = invoked.type === 'CallExpression' ? invoked : call;
  const body = helper.arguments.at(-1);
  if (body?.type !== 'FunctionExpression') return undefined;
  const isMinifiedHelper = body.generator && helper.callee.type === 'Identifier' && helper.callee.name.length <= 2;
  return namesHelper(helper.callee) || isMinifiedHelper
    ? { body, getsArguments: call.arguments.some(isArguments) }
    : undefined;
}

function namesHelper(callee: AnyNode): boolean {
  return descendants(callee).some((node) => node.type === 'Identifier' && HELPER.test(node.name));
}
