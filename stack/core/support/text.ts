/**
 * Whether the text is not empty and lies within `ranges`, pairs of a first and a last character such
 * as "09AZ". One regular expression would keep 20 KB of the engine from being stripped.
 */
export function consistsOf(text: string, ranges: string): boolean {
  for (const character of text) {
    let at = 0;
    while (at < ranges.length && (character < ranges[at] || character > ranges[at + 1])) at += 2;
    if (at === ranges.length) return false;
  }
  return text.length > 0;
}
