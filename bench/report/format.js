/** Three significant digits: more would be noise. */
export const figure = (number) => number.toLocaleString('en-US', { maximumSignificantDigits: 3 });
export const whole = (number) => Math.round(number).toLocaleString('en-US');
export const times = (ratio) => `${ratio.toFixed(2)}×`;
export const percent = (share) => `${(share * 100).toLocaleString('en-US', { maximumSignificantDigits: 2 })}%`;
export const duration = (ms) => (ms < 1 ? `${figure(ms * 1000)} µs` : `${figure(ms)} ms`);

export const label = ({ name }) => (name === 'ioredis' ? 'hand-written ioredis' : name);

/** A Markdown table that also lines up in a terminal; nothing if there are no rows. */
export function table(heads, rows) {
  if (rows.length === 0) return '';
  const widths = heads.map((head, column) => Math.max(head.length, ...rows.map((row) => row[column].length)));
  const line = (cells) => `| ${cells.map((cell, column) => cell.padEnd(widths[column])).join(' | ')} |`;
  return [heads, widths.map((width) => '-'.repeat(width)), ...rows].map(line).join('\n');
}
