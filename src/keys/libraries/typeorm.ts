const OPERATORS: unknown[] = [Symbol.for('FindOperator'), Symbol.for('EqualOperator')];

/** This recognizes operators such as `In` and `Like`. The function of a `Raw` counts as the SQL that it writes. */
export function typeOrm(value: { '@instanceof'?: unknown; _getSql?: (column: string) => string }): object | undefined {
  if (!OPERATORS.includes(value['@instanceof'])) return undefined;
  // No SQL holds a NUL, so none can be taken for the column.
  return { ...value, _getSql: value._getSql?.('\0') };
}
