/** Where the specifications' spelling is not one capitalised word after another. */
const SPELLINGS = [
  ["On Off", "OnOff"],
  ["On Power Up", "OnPowerUp"],
  ["App Key", "AppKey"],
  ["Net Key", "NetKey"],
  ["Poll Timeout", "PollTimeout"],
  ["On Demand", "On-Demand"],
  ["Tai Utc", "TAI-UTC"],
  ["Xyl", "xyL"],
].map(([words, spelling]) => ({ words: new RegExp(`\\b${words}\\b`), spelling }));

const ABBREVIATIONS = /\b(Blob|Ctl|Gatt|Hsl|Lc|Om|Oob|Pdu|Rpl|Sar|Sig|Ttl)\b/g;

/** The name of a message or a device property, from the name under which the stack exports it. */
export function specificationName(exportName: string): string {
  const spaced = exportName
    .replace(/(?<=.)(?=[A-Z])/g, " ")
    .replace(ABBREVIATIONS, (word) => word.toUpperCase());
  return SPELLINGS.reduce((name, { words, spelling }) => name.replace(words, spelling), spaced);
}
