/** A step is a property name, an index, or a piece of text such as `.values()`. */
export type Step = string | number | { readonly text: string };

export const KEYS: Step = { text: '.keys()' };
export const VALUES: Step = { text: '.values()' };

export const SHOWN_STEPS = 12;
const SHOWN_CHARACTERS = 60;

/** The path is written as in code, such as `.items[3].price`. */
export function pathText(path: readonly Step[]): string {
  return path.slice(0, SHOWN_STEPS).map(stepText).join('') + (path.length > SHOWN_STEPS ? '…' : '');
}

function stepText(step: Step): string {
  if (typeof step === 'object') return step.text;
  const name = String(step).slice(0, SHOWN_CHARACTERS);
  if (/^\d+$/.test(name)) return `[${name}]`;
  return /^[\w$]+$/.test(name) ? `.${name}` : `[${JSON.stringify(name)}]`;
}
