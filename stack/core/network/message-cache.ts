/** Serial numbers start over here, to stay small integers. That empties the cache once. */
const LAST_SERIAL = 0x3fffffff;

/**
 * The Network Message Cache (Mesh Protocol 3.4.6.5): the last `capacity` keys, in a ring. Entries
 * with one hash are chained from newest to oldest by serial number, and a number that has left the
 * ring ends its chain. So a look-up takes a step or two, and nothing needs deleting.
 */
export class MessageCache {
  private readonly keys: Int32Array;
  /** For each entry, its NetKey index above 16 bits that say how far back the next in its chain is. */
  private readonly links: Int32Array;
  private readonly newest: Int32Array;
  private readonly buckets: number;
  private serial: number;

  constructor(private readonly capacity: number) {
    this.buckets = 2 * capacity + 1;
    this.keys = new Int32Array(capacity);
    this.links = new Int32Array(capacity);
    this.newest = new Int32Array(this.buckets);
    this.serial = capacity;
  }

  /**
   * Remembers a 32-bit key. False if it was known already. A bridged PDU has the same key in two
   * subnets, and a node that is in both must take it for two.
   */
  add(key: number, netKeyIndex: number): boolean {
    const capacity = this.capacity;
    const bucket = (key & 0x7fffffff) % this.buckets;
    const first = this.newest[bucket];
    const expired = this.serial - capacity;
    let serial = first;
    while (serial > expired) {
      const link = this.links[serial % capacity];
      if (this.keys[serial % capacity] === key && link >> 16 === netKeyIndex) return false;
      serial -= link & 0xffff;
    }
    this.newest[bucket] = serial = ++this.serial;
    this.keys[serial % capacity] = key;
    this.links[serial % capacity] =
      (netKeyIndex << 16) | (first > expired ? serial - first : capacity);
    if (serial === LAST_SERIAL) this.clear();
    return true;
  }

  clear(): void {
    this.newest.fill(0);
    this.serial = this.capacity;
  }
}
