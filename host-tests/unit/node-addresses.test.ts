import assert from "node:assert/strict";
import fc from "fast-check";
import { Status } from "xs-mesh";
import { managedNetwork } from "../support/managed-network.ts";
import { filled } from "../support/network.ts";

const LAST_ADDRESS = 40;
const changes = fc.array(
  fc.record({
    address: fc.integer({ min: 2, max: LAST_ADDRESS - 4 }),
    elementCount: fc.integer({ min: 1, max: 4 }),
    isRemoval: fc.boolean(),
  }),
  { maxLength: 40, size: "max" },
);
const overlap = (first, second) =>
  first.address < second.address + second.elementCount &&
  second.address < first.address + first.elementCount;

/** Compares the owner of each address with a plain list, before and after a restart. */
function checkOwners(hub, spans) {
  for (let start = 0; start < 2; start++, hub.restart()) {
    for (let address = 2; address <= LAST_ADDRESS; address++) {
      const owner = spans.find((span) => overlap(span, { address, elementCount: 1 }));
      assert.equal(hub.database.node(address)?.address, owner?.address);
    }
    assert.deepEqual(
      hub.node.deviceKeys.list(),
      spans.toSorted((first, second) => first.address - second.address),
    );
  }
}

describe("the addresses of other nodes, given in any order", () => {
  it("lead to the right device key, which may be replaced but not overlapped", () => {
    const property = fc.asyncProperty(changes, async (list) => {
      const { hub } = await managedNetwork();
      let spans = [];
      for (const { isRemoval, ...span } of list) {
        const others = spans.filter(({ address }) => address !== span.address);
        if (isRemoval) {
          hub.node.deviceKeys.delete(span.address);
          spans = others;
          continue;
        }
        const isTaken = others.some((other) => overlap(other, span));
        const status = hub.node.deviceKeys.add(span.address, filled(1), span.elementCount);
        assert.equal(status, isTaken ? Status.InvalidAddress : Status.Success);
        if (!isTaken) spans = [...others, span];
      }
      checkOwners(hub, spans);
    });
    return fc.assert(property, { seed: 1, numRuns: 30 });
  });

  it("lead to the right node of the database, and are not given out after a removal", () => {
    const property = fc.asyncProperty(changes, async (list) => {
      const { hub } = await managedNetwork();
      const used = [];
      const spans = [];
      for (const { isRemoval, ...span } of list) {
        const uuid = filled(used.length);
        const add = () => hub.database.addNode({ ...span, uuid, netKeyIndex: 0, deviceKey: uuid });
        if (isRemoval && spans.length > 2) {
          hub.database.deleteNode(spans.shift().address);
        } else if (used.some((other) => overlap(other, span))) {
          assert.throws(add, /is in use|is excluded/);
        } else {
          add();
          used.push(span);
          spans.push(span);
        }
      }
      checkOwners(hub, spans);
    });
    return fc.assert(property, { seed: 1, numRuns: 30 });
  });
});
