import { memoize } from '../../keys';

// docs/reference/writes.md states this convention. By it, a method's name may choose a value.

const LOOKUP = /^(?:find|get|load|fetch|read|lookup|retrieve|show)(?![a-z])(?:One(?![a-z]))?(\w*?)(?:By([A-Z]\w*))?$/;
const BARE_LOOKUP = /^by()([A-Z]\w*)$/;
/** These words say what a class or a cache is, and not what it holds. */
const ROLE = /(?:service|repository|repo|store|dao|controller|resolver|cache|byid)$/;

/** These names say what a put is about. */
export interface Nouns {
  readonly cacheName: string;
  readonly className: string;
  readonly putName: string;
}

/** There is a result if the name is that of a lookup of one of what the put is about. `field` follows its `By`. */
export function lookupIn(name: string, nouns: Nouns): { readonly noun: string; readonly field?: string } | undefined {
  const { isLookup, noun, spelling, field } = partsOf(name);
  return isLookup && (noun === '' || isAbout(nouns, spelling)) ? { noun, field } : undefined;
}

const partsOf = memoize((name) => {
  const [matched, noun = '', field] = LOOKUP.exec(name) ?? BARE_LOOKUP.exec(name) ?? [];
  return { isLookup: !!matched, noun, spelling: letters(noun), field };
});

/** `getUsers` lists rows, so a cache or a class counts only in the singular. A put's noun counts as it stands. */
function isAbout({ cacheName, className, putName }: Nouns, noun: string): boolean {
  return (
    nounsIn(putName).afterVerb === noun ||
    nounsIn(cacheName).singulars.includes(noun) ||
    nounsIn(className).singulars.includes(noun)
  );
}

const nounsIn = memoize((name) => ({
  afterVerb: letters(name.replace(/^[a-z]+/, '')),
  singulars: singulars(letters(name).replace(ROLE, '')),
}));

function singulars(noun: string): string[] {
  if (!/[^su]s$/.test(noun)) return [noun];
  return [noun.slice(0, -1), noun.replace(/ies$/, 'y').replace(/(?<=s|x|z|ch|sh)es$|s$/, '')];
}

const letters = (text: string) => text.replace(/[^\p{L}\p{N}]/gu, '').toLowerCase();
