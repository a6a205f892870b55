/** Zephyr's commands work its own distributor. These work the target, which may be this node. */

import { DistributionPhase } from "../../models/dfu/dfu-codes.ts";
import type { FirmwareDistributionClient } from "../../models/dfu/distribution-client.ts";
import type { Command, Entries } from "../command.ts";
import { nameOf } from "../format.ts";
import { appKeyIndex } from "../mesh-parameters.ts";
import {
  integer,
  onOff,
  optional,
  type Parameter,
  parseInteger,
  record,
  word,
} from "../parameter.ts";
import { instanceCommands, proceduresOf, requestsOf } from "../request.ts";
import { groupAddress } from "./transfer.ts";
import { firmwareId, slotAt, slotIndex, withNames } from "./update.ts";

const CLIENT = 0x1405;

function receivers(): Parameter<{ address: number; imageIndex: number }[]> {
  const expects = "pairs such as 0x0010,0;0x0011,0 with Addr up to 0x7fff and FwIdx up to 255";
  return word("Addr,FwIdx[;...]", expects, (text) => {
    const list = [];
    for (const pair of text.replace(/;$/, "").split(";")) {
      const [first, second = "", more] = pair.split(",");
      const address = parseInteger(first, 1, 0x7fff);
      const imageIndex = parseInteger(second, 0, 0xff);
      if (address === undefined || imageIndex === undefined || more !== undefined) return undefined;
      list.push({ address, imageIndex });
    }
    return list;
  });
}

/** A status other than Success has become an error by now. */
function describe(reply: { status: number; phase?: number }): object {
  const phase = reply.phase === undefined ? undefined : nameOf(DistributionPhase, reply.phase);
  return { ...reply, status: undefined, phase };
}

export function distributionCommands(): Entries {
  const request = requestsOf<FirmwareDistributionClient>(CLIENT);
  const procedure = proceduresOf<FirmwareDistributionClient>(CLIENT);
  const plain = (
    summary: string,
    method: "get" | "suspend" | "cancel" | "apply" | "deleteAllFirmware",
  ): Command => request(summary, [], (r) => r.client[method](r.address, r.how).then(describe));
  const distribution = record({
    appKeyIndex: appKeyIndex(),
    imageIndex: integer("SlotIdx", 0, 0xffff, "in the distributor's list"),
    group: groupAddress(),
    apply: optional(onOff("PolicyApply")),
    ttl: optional(integer("TTL", 0, 127)),
    timeoutBase: optional(integer("TimeoutBase", 0, 0xffff, "in steps of 10 s")),
    mode: optional(integer("XferMode", 1, 2, "1 push, 2 pull")),
  });
  return {
    upload: procedure(
      'Hand the distributor an image of "dfu slot add"',
      [slotIndex()],
      async ({ call, client, address, how }, slot) => {
        const { signal, appKeyIndex } = how;
        return {
          imageIndex: await client.upload(address, slotAt(call, slot), { signal, appKeyIndex }),
        };
      },
    ),
    "receivers-add": procedure("Add nodes to update", [receivers()], (r, list) =>
      r.client.addReceivers(r.address, list, r.how),
    ),
    "receivers-delete-all": request("Forget them all", [], (r) =>
      r.client.deleteReceivers(r.address, r.how),
    ),
    "receivers-get": procedure(
      "List them, with how far each is",
      [integer("First", 0, 0xffff), integer("Count", 1, 0xffff)],
      async ({ client, address, how }, first, count) => {
        const all = await client.getReceivers(address, how);
        const lines = all
          .slice(first, first + count)
          .map(({ progress, ...receiver }) => ({ ...withNames(receiver), percent: 2 * progress }));
        return [{ receivers: all.length }, lines];
      },
    ),
    "capabilities-get": request("Get the distributor's limits", [], (r) =>
      r.client.getCapabilities(r.address, r.how),
    ),
    get: plain("Get the state of the distribution", "get"),
    start: request("Start or resume it", [distribution], (r, parameters) =>
      r.client.distribute(r.address, parameters, r.how).then(describe),
    ),
    suspend: plain("Suspend it", "suspend"),
    cancel: plain("Cancel it", "cancel"),
    apply: plain("Make the receivers run the image", "apply"),
    "fw-get": request("Find an image by its identifier", [firmwareId()], (r, id) =>
      r.client.getFirmware(r.address, id, r.how).then(describe),
    ),
    "fw-get-by-idx": request(
      "Find an image by its index",
      [integer("Idx", 0, 0xffff)],
      (r, index) => r.client.getFirmware(r.address, index, r.how).then(describe),
    ),
    "fw-delete": request("Delete an image", [firmwareId()], (r, id) =>
      r.client.deleteFirmware(r.address, id, r.how).then(describe),
    ),
    "fw-delete-all": plain("Delete all images", "deleteAllFirmware"),
    ...instanceCommands(CLIENT),
  };
}
