// Stand-ins for Moddable's Flash and Preference. They use nothing of Node, so they run on XS too.
// `onCut` is called with each state that a power cut could leave.

/** NOR flash as on nRF52840: a write clears bits, in whole words, at most twice between erasures. */
export class NorFlash {
  onCut;
  /** While true, the flash ignores what it is told, as when the SoftDevice gives up. */
  isDeaf = false;

  constructor(blockSize = 4096, bytes = new Uint8Array(5 * blockSize).fill(0xff)) {
    this.blockSize = blockSize;
    this.bytes = bytes;
    this.byteLength = bytes.length;
    this.erasures = Array(bytes.length / blockSize).fill(0);
    this.writes = new Uint8Array(bytes.length / 4);
  }

  copy() {
    return new NorFlash(this.blockSize, this.bytes.slice());
  }

  read(offset, length) {
    this.check(offset, length);
    return this.bytes.slice(offset, offset + length).buffer;
  }

  write(offset, length, buffer) {
    this.check(offset, length);
    const data = new Uint8Array(buffer);
    for (let word = offset / 4; word < (offset + length) / 4; word++) {
      if (!this.isDeaf && ++this.writes[word] > 2) throw new Error("A word was written thrice");
    }
    this.change(offset, length, (old, index) => old & data[index]);
  }

  erase(sector) {
    const { blockSize } = this;
    this.check(sector * blockSize, blockSize);
    this.erasures[sector]++;
    this.writes.fill(0, (sector * blockSize) / 4, ((sector + 1) * blockSize) / 4);
    this.change(sector * blockSize, blockSize, () => 0xff);
  }

  change(offset, length, next) {
    if (this.isDeaf) return;
    const apply = (flash, maskAt) => {
      for (let index = 0; index < length; index++) {
        const old = flash.bytes[offset + index];
        flash.bytes[offset + index] = old ^ ((old ^ next(old, index)) & maskAt(index));
      }
      return flash;
    };
    if (this.onCut) {
      // Either half of the octets, some bits of them all, and the whole.
      this.onCut(apply(this.copy(), (index) => (index < length / 2 ? 0xff : 0)));
      this.onCut(apply(this.copy(), (index) => (index < length / 2 ? 0 : 0xff)));
      this.onCut(apply(this.copy(), (index) => (offset + index) * 37 + 11));
      this.onCut(apply(this.copy(), () => 0xff));
    }
    apply(this, () => 0xff);
  }

  check(offset, length) {
    if (
      offset % 4 ||
      length % 4 ||
      offset < 0 ||
      length <= 0 ||
      offset + length > this.byteLength
    ) {
      throw new Error(`Flash has no ${length} octets at ${offset}`);
    }
  }
}

/** As on ESP32: `set` erases the key, and then writes it. */
export class Nvs {
  onCut;
  /** While true, `set` fails after its erasure, and `delete` does nothing. */
  isDeaf = false;

  constructor(entries = []) {
    this.entries = new Map(entries);
  }

  copy() {
    return new Nvs(this.entries);
  }

  get(domain, key) {
    return this.entries.get(`${domain}/${key}`)?.slice().buffer;
  }

  set(domain, key, value) {
    if (domain.length > 15 || key.length > 15 || !(value instanceof ArrayBuffer)) {
      throw new Error("nvs set fail");
    }
    this.entries.delete(`${domain}/${key}`);
    this.onCut?.(this.copy());
    if (this.isDeaf) throw new Error("nvs set fail");
    this.entries.set(`${domain}/${key}`, new Uint8Array(value.slice(0)));
    this.onCut?.(this.copy());
  }

  delete(domain, key) {
    if (this.isDeaf) return;
    this.entries.delete(`${domain}/${key}`);
    this.onCut?.(this.copy());
  }

  keys(domain) {
    const paths = [...this.entries.keys()].filter((path) => path.startsWith(`${domain}/`));
    return paths.map((path) => path.slice(domain.length + 1));
  }
}
