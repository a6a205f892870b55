// Seeded calls of the Crypto port, with the results of node:crypto; and calls that must be refused.

import { createCipheriv, createECDH, createHmac } from "node:crypto";
import { Random } from "../../host/simulator/random.ts";
import { type Call, THROWS } from "./programs/crypto-calls.ts";
import { toHex } from "./programs/hex.ts";
import { type Case, ccmCases, networkCases, zeros } from "./sample-cases.ts";

const P = 2n ** 256n - 2n ** 224n + 2n ** 192n + 2n ** 96n - 1n;
const ORDER = 0xffffffff00000000ffffffffffffffffbce6faada7179e84f3b9cac2fc632551n;

const bytes = (hex: string) => Buffer.from(hex, "hex");
const numberHex = (value: bigint | number, size: number) =>
  value.toString(16).padStart(2 * size, "0");
const xor = (hex: string, mask: string) =>
  toHex(bytes(hex).map((octet, index) => octet ^ bytes(mask)[index]));
const flipBit = (hex: string, bit: number) =>
  xor(hex, numberHex(1n << BigInt(bit), hex.length / 2));
const upTo = (last: number) => Array.from({ length: last + 1 }, (_, index) => index);

/** The last block of CBC encryption, which for a single block is plain AES. */
function cbcMac(key: string, blocks: string): string {
  const cipher = createCipheriv("aes-128-cbc", bytes(key), Buffer.alloc(16));
  return toHex(cipher.setAutoPadding(false).update(bytes(blocks))).slice(-32);
}

/** Node has no CMAC. */
function cmac(key: string, message: string): string {
  const double = (value: bigint) => (value << 1n) ^ ((value >> 127n) * ((1n << 128n) | 0x87n));
  let subkey = double(BigInt(`0x${cbcMac(key, zeros(16))}`));
  if (message === "" || message.length % 32 > 0) {
    message = `${message}80`.padEnd(message.length - (message.length % 32) + 32, "0");
    subkey = double(subkey);
  }
  return cbcMac(key, message.slice(0, -32) + xor(message.slice(-32), numberHex(subkey, 16)));
}

function ccm(key: string, nonce: string, plaintext: string, micSize: number, additional = "") {
  const cipher = createCipheriv("aes-128-ccm", bytes(key), bytes(nonce), {
    authTagLength: micSize,
  });
  if (additional) cipher.setAAD(bytes(additional), { plaintextLength: plaintext.length / 2 });
  return toHex(
    Buffer.concat([cipher.update(bytes(plaintext)), cipher.final(), cipher.getAuthTag()]),
  );
}

function networkPdu(keys, nonceType: number, ivIndex: number, clear: string): string {
  const iv = numberHex(ivIndex, 4);
  const start = nonceType === 0 ? `00${clear.slice(2, 4)}` : "0300";
  const micSize = bytes(clear)[1] & 0x80 ? 8 : 4;
  const nonce = `${start}${clear.slice(4, 14)}0000${iv}`;
  const sealed = ccm(keys.encryptionKey, nonce, clear.slice(14), micSize);
  const pecb = cbcMac(keys.privacyKey, zeros(5) + iv + sealed.slice(0, 14));
  return clear.slice(0, 2) + xor(clear.slice(2, 14), pecb) + sealed;
}

function keyPair(privateKey: string) {
  const ecdh = createECDH("prime256v1");
  ecdh.setPrivateKey(bytes(privateKey));
  return {
    publicKey: ecdh.getPublicKey("hex").slice(2),
    secretWith: (peer: string) => toHex(ecdh.computeSecret(bytes(`04${peer}`))),
  };
}

/** `draw(length)` gives seeded octets in hex. */
const seeded = (build: (draw: (length: number) => string) => Case[]) => () => {
  const random = new Random(2, 0);
  return build((length) => toHex(random.bytes(length)));
};

const refused = (calls: Call[]): Case[] => calls.map((call) => [call, THROWS]);

export const referenceCases: Record<string, () => Case[]> = {
  "agrees with OpenSSL on CMAC and HMAC at every length around a block": seeded((draw) =>
    upTo(130).flatMap((length): Case[] => {
      const [key, hmacKey, message] = [draw(16), draw((length * 7) % 131), draw(length)];
      const hmac = createHmac("sha256", bytes(hmacKey)).update(bytes(message)).digest("hex");
      return [
        [["cmac", { key }, message], cmac(key, message)],
        [["hmacSha256", hmacKey, message], hmac],
      ];
    }),
  ),

  "agrees with OpenSSL on one block, and refuses any other length": seeded((draw) => {
    const [key, block] = [draw(16), draw(16)];
    return [
      [["encryptBlock", { key }, block], cbcMac(key, block)],
      ...refused([0, 15, 17].map((length) => ["encryptBlock", { key }, draw(length)])),
    ];
  }),

  "agrees with OpenSSL on CCM": seeded((draw) =>
    [...upTo(50).slice(1), 255, 256, 380].flatMap((length) =>
      [[], [""], [draw(16)], [draw(length)]].flatMap((additional, index) => {
        const [key, nonce, plaintext] = [draw(16), draw(13), draw(length)];
        const sealed = ccm(key, nonce, plaintext, (length + index) % 2 ? 4 : 8, ...additional);
        return ccmCases(key, nonce, plaintext, sealed, ...additional);
      }),
    ),
  ),

  "agrees with OpenSSL on Network PDUs of every length and both nonces": seeded((draw) =>
    upTo(15).flatMap((extra) =>
      [0, 3].flatMap((nonceType) =>
        (extra <= 11 ? ["7f", "85"] : ["05"]).flatMap((ctlAndTtl) => {
          const keys = { encryptionKey: draw(16), privacyKey: draw(16) };
          const ivIndex = parseInt(draw(4), 16);
          const clear = draw(1) + ctlAndTtl + draw(8 + extra);
          const pdu = networkPdu(keys, nonceType, ivIndex, clear);
          return networkCases(keys, nonceType, ivIndex, clear, pdu);
        }),
      ),
    ),
  ),

  "agrees with OpenSSL on P-256, also at the ends of the range of keys": seeded((draw) => {
    const edges = [1n, 2n, ORDER - 2n, ORDER - 1n].map((value) => numberHex(value, 32));
    return [...edges, draw(32), draw(32)].flatMap((privateKey): Case[] => {
      const { publicKey, secretWith } = keyPair(privateKey);
      const peer = keyPair(draw(32)).publicKey;
      return [
        [["createKeyPair", privateKey], { privateKey: {}, publicKey }],
        [["sharedSecret", { privateKey }, peer], secretWith(peer)],
      ];
    });
  }),

  "draws random octets only for `random` and for a new key pair": () => {
    const random = new Random(1, 0);
    return [
      [["importKey", zeros(16)], {}],
      [["random", 5], toHex(random.bytes(5))],
      [
        ["createKeyPair"],
        { privateKey: {}, publicKey: keyPair(toHex(random.bytes(32))).publicKey },
      ],
      [["random", 5], toHex(random.bytes(5))],
    ];
  },

  "gives no secret for a public key that is not on the curve": seeded((draw) => {
    const good = keyPair(draw(32)).publicKey;
    // (0, y) is on the curve, so (P, y) is too if a coordinate may be out of range.
    const y = "66485c780e2f83d72433bd5d84a06bb6541c2af31dae871728bf856a174f93f4";
    const privateKey = numberHex(3, 32);
    const bad = [flipBit(good, 0), flipBit(good, 300), zeros(64), numberHex(P, 32) + y];
    return [
      [
        ["sharedSecret", { privateKey }, zeros(32) + y],
        keyPair(privateKey).secretWith(zeros(32) + y),
      ],
      ...[...bad, good.slice(2), `${good}00`].map((peer): Case => [
        ["sharedSecret", { privateKey }, peer],
        null,
      ]),
    ];
  }),

  "opens no message with a changed bit or without a whole MIC": seeded((draw) => {
    const [key, nonce, label] = [draw(16), draw(13), draw(16)];
    const sealed = ccm(key, nonce, draw(3), 8, label);
    const open = (data: string, end: number, additional: string): Case => [
      ["ccmOpen", { key }, nonce, data, 0, end, 8, additional],
      null,
    ];
    return [
      ...upTo(87).map((bit) => open(flipBit(sealed, bit), 11, label)),
      ...upTo(10).map((end) => open(sealed, end, label)),
      open(sealed, 11, flipBit(label, 0)),
    ];
  }),

  "opens no Network PDU with a changed bit or a wrong size, and writes nothing": seeded((draw) => {
    const keys = { encryptionKey: draw(16), privacyKey: draw(16) };
    const handles = [{ key: keys.encryptionKey }, { key: keys.privacyKey }];
    const pdu = (start: string, rest: number) => networkPdu(keys, 0, 7, start + draw(rest));
    const good = pdu("6805", 23);
    return [
      // The first octet, IVI and NID, picks the keys and is not authenticated.
      ...upTo(28 * 8 - 1).map((bit) => flipBit(good, bit)),
      ...upTo(28).map((length) => good.slice(0, 2 * length)),
      // These are authentic, but have no transport PDU or one that is too long.
      ...[pdu("6805", 7), pdu("6885", 7), pdu("6805", 24), pdu("6885", 20)],
    ].map((bad) => [
      ["openNetworkPdu", ...handles, 0, 7, bad, bad.length / 2, zeros(29)],
      { length: 0, output: zeros(29) },
    ]);
  }),

  "gives a key back, but not once it is destroyed, nor for the other kind's work": seeded(
    (draw) => {
      const key = { key: draw(16) };
      const dead = { ...key, destroyed: true };
      const privateKey = { privateKey: numberHex(1, 32) };
      const peer = keyPair(draw(32)).publicKey;
      return [
        [["exportKey", key], key.key],
        [["destroyKey", key], null],
        [["destroyKey", privateKey], null],
        ...[dead, privateKey, draw(16), 1].flatMap((bad) =>
          refused([
            ["exportKey", bad],
            ["cmac", bad, ""],
            ["ccmSeal", bad, zeros(13), "00", 4],
            ["ccmOpen", bad, zeros(13), zeros(5), 0, 5, 4],
            ["sealNetworkPdu", bad, key, 0, 0, zeros(10), 10, zeros(29), 0],
            ["sealNetworkPdu", key, bad, 0, 0, zeros(10), 10, zeros(29), 0],
            ["openNetworkPdu", bad, key, 0, 0, zeros(14), 14, zeros(29)],
            ["openNetworkPdu", key, bad, 0, 0, zeros(14), 14, zeros(29)],
          ]),
        ),
        ...refused([
          ["destroyKey", dead],
          ["sharedSecret", { ...privateKey, destroyed: true }, peer],
          ["sharedSecret", key, peer],
        ]),
      ];
    },
  ),

  "throws on a length or an offset that is out of bounds": () => {
    const key = { key: zeros(16) };
    const nonce = zeros(13);
    const seal = (...rest): Call => ["sealNetworkPdu", key, key, 0, 0, ...rest];
    const open = (...rest): Call => ["openNetworkPdu", key, key, 0, 0, ...rest];
    return refused([
      ["importKey", zeros(15)],
      ["importKey", zeros(17)],
      ["importKey"],
      ["createKeyPair", zeros(32)],
      ["createKeyPair", numberHex(ORDER, 32)],
      ["createKeyPair", "01"],
      ["cmac", key],
      ["ccmSeal", key, zeros(12), "00", 4],
      ["ccmSeal", key, nonce, "00", 6],
      ["ccmSeal", key, nonce, "00", -4],
      ["ccmSeal", key, nonce, { zeros: 0x10000 }, 4],
      ["ccmSeal", key, nonce, "00", 4, { zeros: 0xff00 }],
      ["ccmOpen", key, zeros(14), zeros(8), 0, 8, 4],
      ["ccmOpen", key, nonce, zeros(8), 0, 9, 4],
      ["ccmOpen", key, nonce, zeros(8), -1, 8, 4],
      ["ccmOpen", key, nonce, zeros(8), 5, 4, 4],
      ["ccmOpen", key, nonce, zeros(8), -8, -1, 4],
      ["ccmOpen", key, nonce, zeros(20), 0, 20, 16],
      seal(zeros(10), 9, zeros(29), 0),
      seal(zeros(10), 11, zeros(29), 0),
      seal(zeros(10), -1, zeros(29), 0),
      seal(zeros(26), 26, zeros(40), 0),
      seal(`0080${zeros(20)}`, 22, zeros(40), 0),
      seal(zeros(10), 10, zeros(14), 1),
      seal(zeros(10), 10, zeros(14), 15),
      seal(zeros(10), 10, zeros(29), -1),
      seal(zeros(10), 10),
      open(zeros(14), 15, zeros(29)),
      open(zeros(14), -1, zeros(29)),
      open(zeros(14), 14, zeros(28)),
      open(zeros(14), 14),
    ]);
  },
};
