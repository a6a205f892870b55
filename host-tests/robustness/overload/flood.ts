// Runs on XS: floods the shipped light with several times what its radio can carry.

import light from "../../../firmware/apps/light.ts";
import { AD_MESH_MESSAGE } from "../../../stack/core/bearer/advertising-data.ts";
import { k2, k4 } from "../../../stack/core/crypto/derivation.ts";
import { AccessNonce } from "../../../stack/core/transport/access-nonce.ts";
import { createBoard } from "../../bench/board.ts";
import { ADDRESS, appKey, GROUP, IV_INDEX, netKey } from "../../bench/layout.ts";
import { Dice } from "../dice.ts";

/** An advertising event of this board takes 2 ms, so this is four times its rate of single copies. */
const PACKETS_PER_MS = 2;
const QUESTION_EVERY = 250;
const SAMPLES = 10;
const OTHER_NODE = 0x0200;
/** Among the sources of the flood, and first, so that it has an entry in the replay list. */
const ASKER = 1;

const heapSize = () => ({
  slotBytes: native("host_slot_bytes")(),
  chunkBytes: native("host_chunk_bytes")(),
});

/** Seals in the node's heap, so it adds garbage to the node's but keeps nothing. */
function createSender(crypto) {
  const { nid, encryptionKey, privacyKey } = k2(crypto, netKey(), [0]);
  const [encryption, privacy, application] = [encryptionKey, privacyKey, appKey()].map((value) =>
    crypto.importKey(value),
  );
  const aid = 0x40 | k4(crypto, appKey());
  const [clear, report] = [new Uint8Array(29), new Uint8Array(32)];
  const [view, nonce, hear] = [new DataView(clear.buffer), new AccessNonce(), native("host_hear")];
  let seq = 0;
  const send = (source: number, destination: number, transport, control = false) => {
    view.setUint32(1, ++seq);
    view.setUint16(0, (nid << 8) | (control ? 0x80 : 5));
    view.setUint16(5, source);
    view.setUint16(7, destination);
    clear.set(transport, 9);
    const size = 9 + transport.length;
    const length = crypto.sealNetworkPdu(encryption, privacy, 0, IV_INDEX, clear, size, report, 3);
    report.set([length + 2, length + 1, AD_MESH_MESSAGE]);
    hear(report, 0);
  };
  return {
    send,
    report,
    again: () => hear(report, 0),
    nextSeqZero: () => (seq + 1) & 0x1fff,
    access(source: number, destination: number, payload: Uint8Array) {
      const built = nonce.build(false, false, seq + 1, source, destination, IV_INDEX);
      send(source, destination, [aid, ...crypto.ccmSeal(application, built, payload, 4)]);
    },
    sourceOf(data: Uint8Array, length: number): number {
      const pdu = data.subarray(2, length);
      const size = crypto.openNetworkPdu(encryption, privacy, 0, IV_INDEX, pdu, pdu.length, clear);
      return size > 0 && view.getUint16(7) === ASKER ? view.getUint16(5) : 0;
    },
  };
}

/** With no packets it only measures the loaded modules. `leaks` keeps a little of each message. */
export default ({ packets, leaks = false }) => {
  const dice = new Dice(1);
  const figures = { toRelay: 0, questions: 0, answerEvents: 0, events: 0 };
  const [slots, chunks] = [new Uint32Array(SAMPLES), new Uint32Array(SAMPLES)];
  const board = createBoard(
    (data, length) => {
      if (data[1] !== AD_MESH_MESSAGE) return;
      figures.events++;
      if (sender.sourceOf(data, length) === ADDRESS) figures.answerEvents++;
    },
    () => {},
  );
  const sender = createSender(board.platform.crypto);
  const noise = dice.bytes(16);
  const loaded = heapSize();
  if (packets === 0) return { loaded };

  const node = light(board);
  node.provision({ address: ADDRESS, ivIndex: IV_INDEX, netKey: netKey(), deviceKey: noise });
  node.appKeys.add(0, 0, appKey());
  const onOff = node.elements[0].models.find(({ id }) => id === 0x1000);
  onOff.bindings.add(0);
  onOff.subscriptions.add(GROUP);
  let kept;
  if (leaks) node.onMessage.listen(() => dice.chance(0.02) && (kept = { kept }));

  const ask = () => {
    figures.questions++;
    sender.access(ASKER, ADDRESS, Uint8Array.of(0x82, 0x01));
  };
  const flood = (count: number) => {
    const kind = dice.upTo(99);
    // Twice as many sources as the replay list holds.
    const source = 2 + dice.upTo(63);
    if (kind < 85) {
      figures.toRelay++;
      if (kind < 80) sender.send(2 + dice.upTo(0xf0), OTHER_NODE, noise);
      else sender.access(source, GROUP, Uint8Array.of(0x82, 0x03, kind & 1, count));
    } else if (kind < 88) {
      // The first of 32 segments, to a group so that no refusal is sent.
      figures.toRelay++;
      const seqZero = sender.nextSeqZero();
      sender.send(source, GROUP, [0xc0, seqZero >> 6, seqZero << 2, 31, ...noise.subarray(4)]);
    } else if (kind < 89) {
      sender.send(source, 0xfffd, [3, 1, 100, 0, 0, 100, 0, 0, 1, 0, count], true);
    } else {
      // A repeat, or the last packet damaged or as another AD type.
      if (kind < 96) sender.report[dice.between(2, 12)] ^= 1;
      sender.again();
    }
  };
  for (let sample = 0, count = 0; sample < SAMPLES; sample++) {
    for (; count < (packets * (sample + 1)) / SAMPLES; count++) {
      if (count % QUESTION_EVERY === 0) ask();
      else flood(count);
      if (count % PACKETS_PER_MS === 0) board.run(1);
    }
    // What is in progress comes and goes, so each sample is taken when that has timed out.
    board.run(15_000);
    const live = heapSize();
    slots[sample] = live.slotBytes - loaded.slotBytes;
    chunks[sample] = live.chunkBytes - loaded.chunkBytes;
  }
  return { ...figures, slots: [...slots], chunks: [...chunks], counters: node.counters };
};
