/**
 * About what a node's objects would take on XS: a slot of 16 octets for each object, property and
 * entry, and the octets of its buffers and strings. What only a closure refers to is not seen.
 */
export function retainedBytes(node): number {
  const { platform } = node.core;
  // The ports lead to the whole simulator.
  const seen = new Set<unknown>([platform, ...Object.values(platform)]);
  seen.add(platform.radio.gattServer).add(platform.radio.gattClient);
  let bytes = 0;
  for (const pending = [node]; pending.length > 0;) {
    const value = pending.pop();
    bytes += 16 + (typeof value === "string" ? value.length : 0);
    if (typeof value !== "object" || value === null || seen.has(value)) continue;
    seen.add(value);
    if (value instanceof ArrayBuffer) bytes += value.byteLength;
    else if (ArrayBuffer.isView(value)) pending.push(value.buffer);
    else if (value instanceof Map) value.forEach((item, key) => pending.push(item, key));
    else if (value instanceof Set) value.forEach((item) => pending.push(item));
    else for (const item of Object.values(value)) pending.push(item);
  }
  return bytes;
}

export const footprintOf = ({ node, held }) => ({
  bytes: retainedBytes(node),
  timers: held.timers.size,
  keys: held.keys.size,
});
