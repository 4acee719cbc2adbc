import { fail } from '../error';
import { generatedLength } from '../limits';
import { hashCode } from '../values/compare';
import { asIndex, wrongType } from '../values/convert';
import { isNumeric } from '../values/kinds';
import { javaText } from '../values/text';

interface Specifier {
  flags: string;
  width: number;
  precision: number | undefined;
}

const SPECIFIER = /%(?:(\d+)\$)?([-#+ 0,(<]*)([1-9]\d*)?(?:\.(\d+))?(.?)/gs;

const CONVERSIONS: Record<string, (value: unknown, specifier: Specifier) => string> = {
  s: (value, { precision }) => javaText(value).slice(0, precision),
  b: (value, { precision }) => String(value !== null && value !== false).slice(0, precision),
  h: (value) => (hashCode(value) >>> 0).toString(16),
  c: (value) => {
    if (typeof value === 'string' && [...value].length === 1) return value;
    return isNumeric(value) ? String.fromCodePoint(asIndex(value, 0, 0x10ffff)) : wrongType(value, 'a character');
  },
  d: (value, specifier) => {
    const number = whole(value, specifier);
    return signed(number < 0n, String(number < 0n ? -number : number), specifier);
  },
  x: (value, specifier) => unsigned(whole(value, specifier), 16, '0x', specifier),
  o: (value, specifier) => unsigned(whole(value, specifier), 8, '0', specifier),
  f: real(fixed),
  e: real(scientific),
};

/** This is Java's `String.format` in the root locale. */
export function format(template: string, args: readonly unknown[]): string {
  let [next, last] = [0, -1];
  return template.replace(SPECIFIER, (...match: (string | undefined)[]) => {
    const [, position, flags = '', width = '0', precision, letter = ''] = match;
    if (letter === 'n') return '\n';
    const specifier = {
      flags,
      width: generatedLength(Number(width)),
      precision: precision === undefined ? undefined : generatedLength(Number(precision)),
    };
    if (letter === '%') return pad('%', specifier);

    const conversion = /[SBHCXE]/.test(letter) ? letter.toLowerCase() : letter;
    const convert = CONVERSIONS[conversion];
    if (!convert || !flagsFit(conversion, specifier)) {
      fail('has a bad format specifier. The conversions are %s, %d, %f, %e, %x, %o, %b, %c, %h, %n and %%.');
    }
    if (!flags.includes('<')) last = position === undefined ? next++ : Number(position) - 1;
    const value = args[last];
    if (value === undefined) fail('has a format specifier with no argument.');
    const text = value === null && !'sb'.includes(conversion) ? 'null' : convert(value, specifier);
    return pad(conversion === letter ? text : text.toUpperCase(), specifier);
  });
}

function flagsFit(conversion: string, { flags, width }: Specifier): boolean {
  if (/[-0]/.test(flags) && (width === 0 || (flags.includes('-') && flags.includes('0')))) return false;
  return 'dxofe'.includes(conversion) || /^[-<]*$/.test(flags);
}

function pad(text: string, { flags, width }: Specifier): string {
  return flags.includes('-') ? text.padEnd(width) : text.padStart(width);
}

function whole(value: unknown, { precision }: Specifier): bigint {
  if (precision !== undefined) fail('gives a precision to %d, %x or %o. Use a width, as in %05d.');
  if (typeof value === 'bigint' || Number.isInteger(value)) return BigInt(value as number);
  wrongType(value, 'a whole number for %d, %x or %o');
}

function unsigned(value: bigint, radix: number, mark: string, specifier: Specifier): string {
  const bits = [32, 64].find((size) => BigInt.asIntN(size, value) === value);
  const digits = (bits ? BigInt.asUintN(bits, value) : value).toString(radix);
  return zeroPad(specifier.flags.includes('#') ? mark : '', digits, specifier);
}

function signed(negative: boolean, magnitude: string, specifier: Specifier): string {
  const { flags } = specifier;
  const digits = flags.includes(',')
    ? magnitude.replace(/^\d+/, (it) => BigInt(it).toLocaleString('en-US'))
    : magnitude;
  if (negative) return flags.includes('(') ? zeroPad('(', `${digits})`, specifier) : zeroPad('-', digits, specifier);
  return zeroPad(/[+ ]/.exec(flags)?.[0] ?? '', digits, specifier);
}

function zeroPad(prefix: string, digits: string, { flags, width }: Specifier): string {
  return prefix + (flags.includes('0') ? digits.padStart(width - prefix.length, '0') : digits);
}

/** `print` gets the shortest decimal digits, which Java rounds half up: 1.005 gives 1.01, but 1.00 with `toFixed`. */
function real(print: (digits: string, exponent: number, precision: number) => string) {
  return (value: unknown, specifier: Specifier): string => {
    if (!isNumeric(value)) wrongType(value, 'a number for %f or %e');
    if (typeof value === 'number' && !Number.isFinite(value)) return String(value);
    const [mantissa = '', exponent] = (typeof value === 'number' ? value.toExponential() : String(value)).split('e');
    const digits = mantissa.replace(/\D/g, '');
    const magnitude = print(digits, Number(exponent ?? digits.length - 1), specifier.precision ?? 6);
    return signed(value < 0, magnitude, specifier);
  };
}

function fixed(digits: string, exponent: number, precision: number): string {
  return withPoint(round(digits, exponent + 1 + precision).padStart(precision + 1, '0'), precision);
}

function scientific(digits: string, exponent: number, precision: number): string {
  const rounded = round(digits, precision + 1).padStart(precision + 1, '0');
  const power = exponent + rounded.length - precision - 1;
  const suffix = `e${power < 0 ? '-' : '+'}${String(Math.abs(power)).padStart(2, '0')}`;
  return withPoint(rounded.slice(0, precision + 1), precision) + suffix;
}

function round(digits: string, keep: number): string {
  if (keep < 0) return '0';
  return String(BigInt(digits.slice(0, keep).padEnd(keep, '0')) + (digits.charAt(keep) >= '5' ? 1n : 0n));
}

function withPoint(digits: string, decimals: number): string {
  return decimals === 0 ? digits : `${digits.slice(0, -decimals)}.${digits.slice(-decimals)}`;
}
