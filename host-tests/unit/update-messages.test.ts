import assert from "node:assert/strict";
import { accessMessages } from "#wire";
import { decodeAccessPayload } from "../../host/decoder/access-messages.ts";
import { decodeChunkNumbers, encodeChunkNumbers } from "../../stack/models/blob/missing.ts";
import { fromHex, toHex } from "../support/network.ts";

// The octets were written out field by field from the layouts that Zephyr's mesh stack reads and
// writes (subsys/bluetooth/mesh: blob_*.c, dfu_*.c, dfd_srv.c), not from our encoder.

const ID = "0102030405060708";
const blobId = fromHex(ID);
const none = new Uint8Array(0);
const firmwareId = fromHex("590001");
const LABEL = "000102030405060708090a0b0c0d0e0f";
const distribution = { appKeyIndex: 0x123, ttl: 7, timeoutBase: 0x201, imageIndex: 0x403 };

// prettier-ignore
const CASES = [
  ["BLOB Transfer Get", "8300", {}],
  ["BLOB Transfer Start", `8301 40 ${ID} 00b00400 0c 7c01`, { mode: 1, blobId, size: 307200, blockSizeLog: 12, mtuSize: 380 }],
  ["BLOB Transfer Start", `8301 80 ${ID} 01000000 06 1400`, { mode: 2, blobId, size: 1, blockSizeLog: 6, mtuSize: 20 }],
  ["BLOB Transfer Cancel", `8302 ${ID}`, { blobId }],
  ["BLOB Transfer Status", "8303 04 00", { status: 4, mode: 0, phase: 0 }],
  ["BLOB Transfer Status", `8303 07 01 ${ID}`, { status: 7, mode: 0, phase: 1, blobId }],
  ["BLOB Transfer Status", `8303 86 05 ${ID} 01900000 0c 7c01 fc03`, { status: 6, mode: 2, phase: 5, blobId, size: 0x9001, blockSizeLog: 12, mtuSize: 380, blocksNotReceived: fromHex("fc03") }],
  ["BLOB Block Start", "8304 0201 7100", { blockNumber: 0x102, chunkSize: 113 }],
  ["BLOB Block Get", "8305", {}],
  ["BLOB Block Status", "67 0a ffff ffff", { status: 10, format: 0, blockNumber: 0xffff, chunkSize: 0xffff, missingChunks: none }],
  ["BLOB Block Status", "67 80 0201 7100 0510", { status: 0, format: 2, blockNumber: 0x102, chunkSize: 113, missingChunks: fromHex("0510") }],
  ["BLOB Chunk Transfer", "66 0301 aabbcc", { chunkNumber: 0x103, data: fromHex("aabbcc") }],
  ["BLOB Partial Block Report", "68 05 c280", { encodedMissingChunks: fromHex("05c280") }],
  ["BLOB Information Get", "8306", {}],
  ["BLOB Information Status", "8307 06 0c 0001 7901 00000800 7c01 03", { minBlockSizeLog: 6, maxBlockSizeLog: 12, maxTotalChunks: 256, maxChunkSize: 377, maxBlobSize: 0x80000, mtuSize: 380, modes: 3 }],

  ["Firmware Update Information Get", "8308 01 ff", { firstIndex: 1, limit: 255 }],
  ["Firmware Update Information Status", "8309 03 01 03 590001 00 03 590001 05 687474703a", { count: 3, firstIndex: 1, images: [{ firmwareId, uri: "" }, { firmwareId, uri: "http:" }] }],
  ["Firmware Update Firmware Metadata Check", "830a 02 aabb", { imageIndex: 2, metadata: fromHex("aabb") }],
  ["Firmware Update Firmware Metadata Status", "830b 1d 02", { status: 5, effect: 3, imageIndex: 2 }],
  ["Firmware Update Get", "830c", {}],
  ["Firmware Update Start", `830d ff 0201 ${ID} 03 aabb`, { ttl: 255, timeoutBase: 0x102, blobId, imageIndex: 3, metadata: fromHex("aabb") }],
  ["Firmware Update Cancel", "830e", {}],
  ["Firmware Update Apply", "830f", {}],
  ["Firmware Update Status", "8310 05", { status: 5, phase: 0 }],
  ["Firmware Update Status", `8310 82 07 03 0201 ${ID} 01`, { status: 2, phase: 4, ttl: 7, effect: 3, timeoutBase: 0x102, blobId, imageIndex: 1 }],

  ["Firmware Distribution Receivers Add", "8311 0201 00 ff7f 01", { receivers: [{ address: 0x102, imageIndex: 0 }, { address: 0x7fff, imageIndex: 1 }] }],
  ["Firmware Distribution Receivers Delete All", "8312", {}],
  ["Firmware Distribution Receivers Status", "8313 07 0201", { status: 7, count: 0x102 }],
  ["Firmware Distribution Receivers Get", "8314 0201 0403", { firstIndex: 0x102, limit: 0x304 }],
  // 0x1234 | 9 << 15 | 5 << 19 | 7 << 22 | 50 << 26 = 0xc9ec9234
  ["Firmware Distribution Receivers List", "8315 0300 0200 3492ecc9 01", { count: 3, firstIndex: 2, receivers: [{ address: 0x1234, phase: 9, status: 5, transferStatus: 7, progress: 50, imageIndex: 1 }] }],
  ["Firmware Distribution Capabilities Get", "8316", {}],
  ["Firmware Distribution Capabilities Status", "8317 1800 0200 00000100 00000200 00800000 01 1617", { maxReceivers: 24, maxImages: 2, maxImageSize: 0x10000, uploadSpace: 0x20000, remainingUploadSpace: 0x8000, supportsOob: true, uriSchemes: fromHex("1617") }],
  ["Firmware Distribution Get", "8318", {}],
  ["Firmware Distribution Start", "8319 2301 07 0102 05 0304 01c0", { ...distribution, mode: 1, apply: true, group: 0xc001 }],
  ["Firmware Distribution Start", `8319 2301 07 0102 02 0304 ${LABEL}`, { ...distribution, mode: 2, apply: false, group: fromHex(LABEL) }],
  ["Firmware Distribution Suspend", "831a", {}],
  ["Firmware Distribution Cancel", "831b", {}],
  ["Firmware Distribution Apply", "831c", {}],
  ["Firmware Distribution Status", "831d 06 00", { status: 6, phase: 0 }],
  ["Firmware Distribution Status", "831d 00 07 01c0 2301 07 0102 06 0304", { status: 0, phase: 7, group: 0xc001, ...distribution, mode: 2, apply: true }],
  ["Firmware Distribution Upload Get", "831e", {}],
  ["Firmware Distribution Upload Start", `831f 07 0201 ${ID} 00100000 02 aabb 590001`, { ttl: 7, timeoutBase: 0x102, blobId, size: 4096, metadata: fromHex("aabb"), firmwareId }],
  ["Firmware Distribution Upload OOB Start", "8320 05 687474703a 590001", { uri: "http:", firmwareId }],
  ["Firmware Distribution Upload Cancel", "8321", {}],
  ["Firmware Distribution Upload Status", "8322 09 00", { status: 9, phase: 0 }],
  ["Firmware Distribution Upload Status", "8322 00 03 e4 590001", { status: 0, phase: 3, progress: 100, isOob: true, firmwareId }],
  ["Firmware Distribution Firmware Get", "8323 590001", { firmwareId }],
  ["Firmware Distribution Firmware Get By Index", "8324 0201", { imageIndex: 0x102 }],
  ["Firmware Distribution Firmware Delete", "8325 590001", { firmwareId }],
  ["Firmware Distribution Firmware Delete All", "8326", {}],
  ["Firmware Distribution Firmware Status", "8327 04 0200 ffff", { status: 4, count: 2, imageIndex: 0xffff }],
  ["Firmware Distribution Firmware Status", "8327 00 0200 0100 590001", { status: 0, count: 2, imageIndex: 1, firmwareId }],
];

describe("the BLOB and firmware update messages", () => {
  const declared = Object.entries(accessMessages()).filter(([name]) =>
    /^(Blob|Firmware)/.test(name),
  );
  const keyOf = (name) => name.replaceAll(" ", "").toLowerCase();
  const messageOf = (name) => declared.find(([other]) => keyOf(other) === keyOf(name))[1];

  for (const [name, hex, fields] of CASES) {
    it(`${name} is ${hex}`, () => {
      assert.equal(toHex(messageOf(name).encode(fields)), hex.replaceAll(" ", ""));
      const decoded = decodeAccessPayload(fromHex(hex));
      assert.deepEqual([decoded.name, decoded.fields], [name, fields]);
    });
  }

  it("all have a case", () => {
    assert.equal(new Set(CASES.map(([name]) => name)).size, declared.length);
  });

  it("are refused with a prohibited value or the wrong length", () => {
    for (const hex of [
      `8301 00 ${ID} 01000000 0c 7c01`,
      `8301 c0 ${ID} 01000000 0c 7c01`,
      `8301 40 ${ID} 00000000 0c 7c01`,
      `830d 80 0000 ${ID} 00`,
      "8310 40 07",
      "8309 01 00 05 5900",
      "8311 0201 00 02",
      "8314 0000 0000",
      "8319 0000 07 0000 05 0000 0100",
      `831f 07 0000 ${ID} 00100000 03 aabb`,
    ]) {
      assert.ok(decodeAccessPayload(fromHex(hex)).problem, hex);
    }
  });

  it("number missing chunks as UTF-8 does", () => {
    const numbers = [0, 0x7f, 0x80, 0x1ff, 0x7ff, 0x800, 0xfffd];
    const utf8 = (list) => new TextEncoder().encode(String.fromCodePoint(...list));
    assert.deepEqual(encodeChunkNumbers(numbers.slice(0, 5)), utf8(numbers.slice(0, 5)));
    assert.deepEqual(decodeChunkNumbers(utf8(numbers)), numbers);
    for (const hex of ["80", "c2", "c241", "e0a0", "f0908080"]) {
      assert.equal(decodeChunkNumbers(fromHex(hex)), undefined, hex);
    }
  });
});
