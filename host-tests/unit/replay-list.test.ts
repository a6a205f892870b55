import assert from "node:assert/strict";
import { ReplayList } from "../../stack/core/replay/replay-list.ts";
import { Counters } from "../../stack/core/support/environment.ts";
import { Signal } from "../../stack/core/support/signal.ts";
import { withoutChecksum } from "../support/records.ts";

const IV_INDEX = 0xfedcba98;

function setUp(capacity: number) {
  const records = new Map();
  const environment = {
    counters: new Counters(),
    clock: { createTimer: () => ({ start() {}, stop() {} }) },
    settings: records,
  };
  const iv = { index: IV_INDEX, onChange: new Signal(environment) };
  return { records, iv, boot: () => new ReplayList(environment, iv, capacity, 1000) };
}

describe("the replay list", () => {
  it("stores each source in the documented format, and reads it back", () => {
    const { records, boot } = setUp(2);
    const list = boot();
    list.accept(0x0001, IV_INDEX - 1, 0x010203, -1);
    list.accept(0x7fff, IV_INDEX, 0xfffffe, 0xfffffd);
    list.accept(0x7fff, IV_INDEX, 0xffffff, -1);
    list.flush();
    assert.equal(
      Buffer.from(withoutChecksum(records.get("replay"))).toString("hex"),
      "01 0001 fedcba97 010203 00000000 7fff fedcba98 ffffff 00fffffe".replaceAll(" ", ""),
    );
    const restored = boot();
    assert.equal(restored.isFresh(0x0001, IV_INDEX - 1, 0x010203), false);
    assert.equal(restored.isFresh(0x0001, IV_INDEX - 1, 0x010204), true);
    assert.equal(restored.lastSeqAuth(0x0001, IV_INDEX - 1), -1);
    assert.equal(restored.lastSeqAuth(0x7fff, IV_INDEX), 0xfffffd);
    assert.equal(restored.isFresh(0x0002, IV_INDEX, 0), false);
  });

  it("keeps one entry for a source across IV Indexes, and frees it when it is too old", () => {
    const { iv, boot } = setUp(2);
    const list = boot();
    list.accept(1, IV_INDEX - 1, 9, 9);
    list.accept(1, IV_INDEX, 0, -1);
    assert.equal(list.lastSeqAuth(1, IV_INDEX), -1);
    assert.equal(list.isFresh(2, IV_INDEX - 1, 0), true);
    list.accept(2, IV_INDEX - 1, 0, -1);
    assert.equal(list.isFresh(3, IV_INDEX, 0), false);
    iv.index++;
    iv.onChange.emit();
    assert.equal(list.isFresh(3, IV_INDEX, 0), true);
    assert.equal(list.isFresh(1, IV_INDEX, 0), false);
  });
});
