export const isObject = (value: unknown): value is object => typeof value === 'object' && value !== null;

/** A plain object of any realm has no prototype, or one that has none. */
export function isPlain(object: object): boolean {
  const prototype: unknown = Object.getPrototypeOf(object);
  return prototype === null || Object.getPrototypeOf(prototype) === null;
}

/** The rows of Sequelize and Mongoose keep their columns in a field. Any other object has them itself. */
export function columnsOf(row: object): object {
  const columns = isPlain(row) ? undefined : (dataOf(row, 'dataValues') ?? dataOf(row, '_doc'));
  return isObject(columns) ? columns : row;
}

/** No getter is run, as an argument or a result may not be safe to read. */
export function dataOf(object: object, name: string): unknown {
  return Object.getOwnPropertyDescriptor(object, name)?.value;
}

/** A message may show a field's name if it is a short identifier. Any other name is taken for users' data. */
export const mayShowName = (name: string) => /^[A-Za-z_$][\w$]{0,63}$/.test(name);
