/** The result is a glob that matches exactly this text. */
export function escapeGlob(text: string): string {
  return text.replace(/[*?[\]\\]/g, '\\$&');
}

/** Redis matches bytes, not characters. */
const bytesOf = (text: string) => Buffer.from(text).toString('latin1');

const TOKEN = /\[(\^?)((?:\\.|[^\]])*)\]?|\\?./gs;
const CLASS_MEMBER = /\\(.)|(.)-(.)|(.)/gs;

function byteTest([token, negated, members]: RegExpMatchArray): '*' | ((byte: string) => boolean) {
  if (token === '*') return '*';
  if (token === '?') return () => true;
  if (members === undefined) return (byte) => byte === token.at(-1);
  const ranges = [...members.matchAll(CLASS_MEMBER)].map(([, escaped, from, to, plain]) =>
    [escaped ?? plain ?? from!, escaped ?? plain ?? to!].sort(),
  );
  return (byte) => ranges.some(([low, high]) => byte >= low! && byte <= high!) !== (negated === '^');
}

/** The matcher acts as Redis's `SCAN MATCH`. It retries only the last `*`, so no pattern takes exponential time. */
export function globMatcher(glob: string): (text: string) => boolean {
  const tests = [...bytesOf(glob).matchAll(TOKEN)].map(byteTest);
  return (text) => {
    const bytes = bytesOf(text);
    let next = 0;
    let star = -1;
    let starAt = 0;
    for (let at = 0; at < bytes.length;) {
      const test = tests[next];
      if (test === '*') [star, starAt] = [next++, at];
      else if (test?.(bytes[at]!)) [next, at] = [next + 1, at + 1];
      else if (star < 0) return false;
      else [next, at] = [star + 1, ++starAt];
    }
    return tests.slice(next).every((test) => test === '*');
  };
}
