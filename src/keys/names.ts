/** Each character that means something in a marker or a template becomes `%` and four hex digits. */
export function escapeName(name: string): string {
  if (/^[\w.]*$/.test(name)) return name;
  return name.replace(
    /^\$|[%:,?"\\\p{Cc}\p{Cs}\p{Zl}\p{Zp}]/gu,
    (character) => `%${character.charCodeAt(0).toString(16).padStart(4, '0')}`,
  );
}

export function unescapeName(text: string): string {
  if (!text.includes('%')) return text;
  return text.replace(/%([0-9a-f]{4})/g, (_, code: string) => String.fromCharCode(parseInt(code, 16)));
}

/** A marker is the property that names an instance's class in a key, such as `$Date`. */
export function markerOf(className: string): string {
  return `$${escapeName(className || 'anonymous')}`;
}
