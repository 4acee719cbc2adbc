const DAY = 86_400_000;
/** This many days lie between 0000-03-01 and 1970-01-01. */
const EPOCH_DAY = 719_468;
const USUAL = /^[1-9]\d{3}-(?:0[1-9]|1[0-2])-(?:0[1-9]|[12]\d|3[01])T(?:[01]\d|2[0-3]):[0-5]\d:[0-5]\d\.\d{3}Z$/;

/** The result equals `new Date(text)`, but comes quicker for what `toISOString` gives for a year of four digits. */
export function dateOf(text: string): Date {
  if (typeof text !== 'string' || !USUAL.test(text)) return new Date(text);
  const month = twoDigits(text, 5);
  // A year that starts in March has its leap day last.
  const year = twoDigits(text, 0) * 100 + twoDigits(text, 2) - (month < 3 ? 1 : 0);
  const leapDays = (year >> 2) - Math.floor(year / 100) + Math.floor(year / 400);
  const dayOfYear = Math.floor((153 * ((month + 9) % 12) + 2) / 5) + twoDigits(text, 8) - 1;
  const seconds = (twoDigits(text, 11) * 60 + twoDigits(text, 14)) * 60 + twoDigits(text, 17);
  const milliseconds = twoDigits(text, 20) * 10 + text.charCodeAt(22) - 48;
  return new Date((365 * year + leapDays + dayOfYear - EPOCH_DAY) * DAY + seconds * 1000 + milliseconds);
}

function twoDigits(text: string, at: number): number {
  return (text.charCodeAt(at) - 48) * 10 + text.charCodeAt(at + 1) - 48;
}
