import { Refusal } from './refusal';

/** Gives the value in the type that the shop wants, or refuses the request. */
type Check<T> = (value: unknown, name: string) => T;
type Checks<T> = { [Name in keyof T]: Check<T[Name]> };

const LARGEST_INT = 2 ** 31 - 1;
const LONGEST = 100;

const refuse = (name: string, expected: string) => new Refusal(400, `${name} must be ${expected}.`);

/** Takes digits too, as they come in a URL. */
export function integer(least: number, most = LARGEST_INT): Check<number> {
  return (value, name) => {
    const number = typeof value === 'string' && /^\d+$/.test(value) ? Number(value) : value;
    if (typeof number === 'number' && Number.isInteger(number) && number >= least && number <= most) return number;
    throw refuse(name, `a whole number from ${least} to ${most}`);
  };
}

export const text: Check<string> = (value, name) => {
  // Half of a surrogate pair would be changed on its way into the database.
  if (typeof value === 'string' && value.trim() && value.length <= LONGEST && !/\p{Cs}/u.test(value)) return value;
  throw refuse(name, `text of 1 to ${LONGEST} characters`);
};

export function keyOf<T extends object>(choices: T): Check<keyof T> {
  return (value, name) => {
    if (typeof value === 'string' && Object.hasOwn(choices, value)) return value as keyof T;
    throw refuse(name, `one of ${Object.keys(choices).join(', ')}`);
  };
}

export function listOf<T>(check: Check<T>): Check<T[]> {
  return (value, name) => {
    if (!Array.isArray(value) || value.length === 0 || value.length > LONGEST) {
      throw refuse(name, `a list of 1 to ${LONGEST} items`);
    }
    return value.map((item, index) => check(item, `${name}[${index}]`));
  };
}

/** An object with some of these fields, and no others. */
export function someOf<T>(checks: Checks<T>): Check<Partial<T>> {
  return (value, name) => {
    if (typeof value !== 'object' || value === null || Array.isArray(value)) throw refuse(name, 'an object');
    const checked: Partial<T> = {};
    for (const [given, item] of Object.entries(value)) {
      const field = keyOf(checks)(given, `${JSON.stringify(given)} is unknown: each name in ${name}`);
      checked[field] = checks[field](item, `${name}.${given}`);
    }
    return checked;
  };
}

/** An object with exactly these fields. */
export function allOf<T>(checks: Checks<T>): Check<T> {
  return (value, name) => {
    const checked = someOf(checks)(value, name);
    const missing = Object.keys(checks).find((field) => !(field in checked));
    if (missing) throw new Refusal(400, `${name}.${missing} is missing.`);
    return checked as T;
  };
}
