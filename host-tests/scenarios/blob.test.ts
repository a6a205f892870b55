import assert from "node:assert/strict";
import fs from "node:fs";
import { tmpdir } from "node:os";
import { join } from "node:path";
import {
  BlobMode,
  BlobPhase,
  BlobStatus,
  BlobTransferClient,
  BlobTransferServer,
  Cancellation,
  MemoryBlob,
} from "xs-mesh";
import { Air } from "../../host/simulator/index.ts";
import { FileBlob } from "../../host/update/file-blob.ts";
import { addNode, filled, fromHex, toHex } from "../support/network.ts";

const GROUP = 0xc000;
const ID = "0101010101010101";
const blobId = fromHex(ID);
const pattern = (size) =>
  Uint8Array.from({ length: size }, (_, at) => Math.imul(at, 0x9e3779b1) >>> 24);

function setUp({ servers = 1, room = 10_000, streams = [], ...airOptions } = {}) {
  const air = new Air({ seed: 1, ...airOptions });
  const sender = addNode(air, 1, { models: () => ({ client: new BlobTransferClient() }) });
  const receivers = Array.from({ length: servers }, (_, index) => {
    const stream = streams[index] ?? new MemoryBlob(new Uint8Array(room));
    const models = () => ({ server: new BlobTransferServer({ recover: () => stream }) });
    const device = Object.assign(addNode(air, 2 + index, { models }), { stream });
    device.server.subscriptions.add(GROUP);
    device.server.receive(blobId, stream);
    return device;
  });
  const targets = receivers.map(({ address }) => address);
  const transfer = async (data, options) => {
    const source = data instanceof Uint8Array ? new MemoryBlob(data) : data;
    const sending = sender.client.transfer(source, { blobId, targets, group: GROUP, ...options });
    const results = await air.until(sending, { minutes: 20 });
    return results.map(({ outcome, status }) => (outcome === "refused" ? status : outcome));
  };
  /** Sends octets to the first server, and gives those of its answers. */
  const exchange = async (hex, seconds = 2) => {
    sender.inbox.length = 0;
    if (hex) sender.node.send(2, fromHex(hex), { appKeyIndex: 0 });
    await air.run({ seconds });
    return sender.inbox.map(({ payload }) => toHex(payload)).join(" ");
  };
  const converse = async (...pairs) => {
    for (const [request, ...replies] of pairs) {
      const expected = replies.map((reply) => reply.replaceAll(" ", "")).join(" ");
      assert.equal(await exchange(request), expected, request);
    }
  };
  return { air, sender, receivers, targets, transfer, exchange, converse };
}

const holds = (device, data) => assert.deepEqual(device.stream.read(0, data.length), data);

describe("the BLOB Transfer Server", () => {
  const CHUNK = "aa".repeat(32);

  it("answers a push transfer with the standard's octets", async () => {
    const { converse, receivers } = setUp({ room: 100 });
    await converse(
      ["8306", "8307 06 0c 0002 7901 64000000 7c01 03"],
      ["8305", "67 04 ffff ffff"],
      [`8301 40 0201010101010101 46000000 06 7c01`, `8303 06 01 ${ID}`],
      [`8301 40 ${ID} 65000000 06 7c01`, `8303 07 01 ${ID}`],
      [`8301 40 ${ID} 46000000 0d 7c01`, `8303 02 01 ${ID}`],
      [`8301 40 ${ID} 46000000 06 8001`, `8303 40 02 ${ID} 46000000 06 7c01 03`],
      [`8301 80 ${ID} 46000000 06 8001`, `8303 44 02 ${ID} 46000000 06 7c01 03`],
      ["8304 0200 2000", "67 01 ffff ffff"],
      ["8304 0000 0000", "67 03 ffff ffff"],
      ["8304 0000 7a01", "67 03 ffff ffff"],
      ["8304 0000 2000", "67 00 0000 2000"],
      [`66 0100 ${CHUNK}`],
      [`66 0200 ${CHUNK}`],
      ["66 0000 aa"],
      ["8305", "67 80 0000 2000 01"],
      [`66 0000 ${CHUNK}`],
      ["8305", "67 40 0000 2000"],
      ["8304 0100 2000", "67 00 0100 2000"],
      ["66 0000 010203040506"],
      ["8300", `8303 40 04 ${ID} 46000000 06 7c01 00`],
      ["8302 0201010101010101", `8303 46 04 ${ID} 46000000 06 7c01 00`],
      [`8302 ${ID}`, "8303 00 00"],
      [`8301 40 ${ID} 46000000 06 7c01`, "8303 04 00"],
    );
    holds(receivers[0], fromHex(`${CHUNK}${CHUNK}010203040506`));
    assert.equal(receivers[0].node.counters.malformed, 2);
  });

  it("asks for chunks in pull mode, asks again, and suspends after its time-out", async () => {
    const { converse, exchange, receivers } = setUp();
    await converse(
      [`8301 80 ${ID} 40000000 06 7c01`, `8303 80 02 ${ID} 40000000 06 7c01 01`],
      ["8304 0000 2000", "67 c0 0000 2000 00 01"],
      [`66 0100 ${CHUNK}`, "68 00"],
    );
    assert.equal(await exchange("", 17), "6800 6800 6800");
    assert.equal(receivers[0].server.phase, BlobPhase.WaitingForChunk);
    await exchange("", 3);
    await converse(
      ["8305", "67 ca 0000 2000 00"],
      ["8304 0000 2000", "67 c0 0000 2000 00"],
      [`66 0000 ${CHUNK}`, "68"],
    );
  });

  it("does not take the chunks of the next block for those that it still lacks", async () => {
    const { converse, receivers } = setUp();
    await converse(
      [`8301 40 ${ID} 80000000 06 7c01`, `8303 40 02 ${ID} 80000000 06 7c01 03`],
      ["8304 0000 2000", "67 00 0000 2000"],
      ["8304 0100 2000", "67 04 0000 2000"],
      [`66 0000 ${CHUNK}`],
    );
    holds(receivers[0], filled(0, 128));
  });
});

describe("the BLOB Transfer Client", () => {
  for (const [name, options] of [
    ["pushes to a group", {}],
    ["pushes to each target", { group: undefined }],
    ["lets the targets pull", { mode: BlobMode.Pull }],
  ]) {
    it(`${name} under heavy loss`, async () => {
      const { transfer, receivers } = setUp({ servers: 2, loss: 0.3 });
      const data = pattern(4500);
      const shares = [];
      const onProgress = (share) => shares.push(share);
      assert.deepEqual(await transfer(data, { ...options, onProgress }), ["done", "done"]);
      for (const receiver of receivers) holds(receiver, data);
      assert.deepEqual(
        shares,
        shares.toSorted((first, second) => first - second),
      );
      assert.equal(shares.at(-1), 1);
    });
  }

  it("serves many targets without a group in turns, so that none times out", async () => {
    const { air, transfer, receivers } = setUp({ servers: 18 });
    let wasSuspended = false;
    air.listen(() => {
      wasSuspended ||= receivers.some(({ server }) => server.phase === BlobPhase.Suspended);
    });
    assert.deepEqual(await transfer(pattern(339), { group: undefined }), Array(18).fill("done"));
    assert.equal(wasSuspended, false);
  });

  it("drops the targets that cannot take the BLOB, and serves one that is not in the group", async () => {
    const streams = [new MemoryBlob(new Uint8Array(499))];
    const { transfer, receivers } = setUp({ servers: 6, streams });
    receivers[1].server.cancel();
    receivers[2].server.receive(filled(2, 8), receivers[2].stream);
    for (const stranger of receivers.slice(3, 5)) stranger.server.subscriptions.delete(GROUP);
    const { BlobTooLarge, WrongPhase, WrongBlobId } = BlobStatus;
    const expected = [BlobTooLarge, WrongPhase, WrongBlobId, "done", "done", "done"];
    assert.deepEqual(await transfer(pattern(500)), expected);
    holds(receivers[3], pattern(500));
  });

  it("fits its blocks to the pages of every target, and sends a block again after a failed write", async () => {
    let failures = 1;
    const erased = [];
    const stream = Object.assign(new MemoryBlob(new Uint8Array(9000)), {
      pageSize: 8192,
      erase: (offset, length) => erased.push([offset, length]),
      write(offset, data) {
        if (offset === 8192 && failures-- > 0) throw new Error("Worn out");
        this.bytes.set(data, offset);
      },
    });
    const { transfer, receivers } = setUp({ servers: 2, streams: [stream] });
    assert.deepEqual(await transfer(pattern(8200)), ["done", BlobStatus.InvalidBlockSize]);
    assert.deepEqual(erased, [
      [0, 8192],
      [8192, 8],
      [8192, 8],
    ]);
    holds(receivers[0], pattern(8200));
    assert.match(receivers[0].errors[0].cause.message, /Worn out/);
  });

  it("resumes after both ends have restarted, from a file into a file", async () => {
    const folder = fs.mkdtempSync(join(tmpdir(), "xs-mesh-"));
    fs.writeFileSync(join(folder, "from"), pattern(5000));
    const files = [FileBlob.open(join(folder, "from")), FileBlob.create(join(folder, "to"), 8000)];
    try {
      const { transfer, sender, receivers } = setUp({ streams: [files[1]] });
      const signal = new Cancellation();
      const onProgress = (share) => share > 0.9 && signal.cancel();
      await assert.rejects(transfer(files[0], { signal, onProgress }), { code: "cancelled" });
      for (const device of [sender, ...receivers]) device.restart();
      assert.equal(receivers[0].server.phase, BlobPhase.Suspended);
      assert.deepEqual(await transfer(files[0]), ["done"]);
      assert.ok(sender.node.counters.sent < 120, "The first block, of 364 PDUs, is not sent again");
      assert.deepEqual(new Uint8Array(fs.readFileSync(join(folder, "to"))), pattern(5000));
    } finally {
      for (const file of files) file.close();
      fs.rmSync(folder, { recursive: true });
    }
  });

  it("gives up a target that lacks another chunk each time, and serves the others", async () => {
    const { air, transfer, receivers } = setUp();
    const { node } = addNode(air, 9);
    let asked = 0;
    const blockStatus = () => `67 80 0000 7100 0${1 + (++asked % 2)}`;
    const replies = {
      8306: () => "8307 06 0c 0002 7901 10270000 7c01 01",
      8301: () => `8303 40 02 ${ID} c8000000 0c 7c01 01`,
      8304: blockStatus,
      8305: blockStatus,
    };
    node.onMessage.listen(({ payload }) => {
      const reply = replies[toHex(payload.subarray(0, 2))];
      if (reply) node.send(1, fromHex(reply()), { appKeyIndex: 0 });
    });
    assert.deepEqual(await transfer(pattern(200), { targets: [2, 9] }), ["done", "timeout"]);
    holds(receivers[0], pattern(200));
  });

  it("asks for states, cancels, runs one transfer at a time and names a wrong option", async () => {
    const { air, sender, transfer, receivers, targets } = setUp();
    const { client } = sender;
    assert.equal((await air.until(client.getInformation(2))).maxBlobSize, 10_000);
    const cancelling = client.cancel({ blobId, targets });
    await assert.rejects(transfer(pattern(9)), { code: "busy" });
    assert.equal((await air.until(cancelling))[0].outcome, "done");
    assert.equal((await air.until(client.getTransfer(2))).phase, BlobPhase.Inactive);
    assert.equal(receivers[0].server.phase, BlobPhase.Inactive);
    await assert.rejects(transfer(pattern(0)), /size of a BLOB/);
    await assert.rejects(transfer(pattern(9), { targets: [2, 2] }), /different unicast/);
    await assert.rejects(transfer(pattern(9), { group: 5 }), /group must be/);
    await assert.rejects(transfer(pattern(9), { appKeyIndex: 3 }), { code: "no-key" });
  });
});
