/** This recognizes `Prisma.DbNull`, `JsonNull` and `AnyNull`, which a filter on a JSON column takes. */
export function prisma(value: { _getNamespace?: unknown; _getName?: () => string }): object | undefined {
  const isNull = typeof value._getNamespace === 'function' && value._getNamespace.call(value) === 'NullTypes';
  return isNull && value._getName ? { name: value._getName() } : undefined;
}
