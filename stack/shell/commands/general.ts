import { formatAddress } from "../../core/address.ts";
import { MAXIMUM_ACCESS_PAYLOAD } from "../../core/link.ts";
import { MeshError } from "../../core/support/errors.ts";
import { Status } from "../../core/support/status.ts";
import { StoredRecord } from "../../core/support/stored-record.ts";
import type { HealthServer } from "../../models/foundation/health-server.ts";
import { type Call, expectSuccess } from "../call.ts";
import { command, type Entries, group } from "../command.ts";
import { formatHex } from "../format.ts";
import { addressOrName, appKeyIndex, identifier, netKeyIndex } from "../mesh-parameters.ts";
import { choice, hex, integer, invalid, onOff, optional, secret, several } from "../parameter.ts";
import { sent } from "../request.ts";
import { NewNetwork } from "./database.ts";

class Watch {
  stopListening?: () => void;
  /** The counters at the last `stat clear`. */
  baseline: Record<string, number> = {};
  /** The subnet of the last `proxy connect`. */
  proxySubnet?: number;
}

export function nodeCommands(): Entries {
  return {
    init: command("Show the node's state; the shell needs no starting", [], ({ node }) => {
      const state = node.isProvisioned ? `has the address ${formatAddress(node.address)}` : "";
      return `Device ${formatHex(node.uuid)} ${state || "is not provisioned"}.`;
    }),
    "reset-local": command(
      "Leave the network and erase the node's keys and configuration",
      [],
      ({ node, session }) => {
        session.state(NewNetwork).netKey = undefined;
        if (node.reset() === Status.Success) return;
        throw new MeshError("storage", "The node's state could not be erased");
      },
    ),
    wait: command(
      "Wait for so long, or else until the commands in the background have ended",
      [optional(integer("Time(s)", 0, 1_000_000))],
      wait,
    ),
  };
}

function wait({ node, session, signal }: Call, seconds: number | undefined): Promise<void> {
  return new Promise((resolve, reject) => {
    const timer = node.environment.clock.createTimer(resolve);
    signal.addEventListener("abort", () => {
      timer.stop();
      reject(new MeshError("cancelled", "The wait was cancelled"));
    });
    if (seconds !== undefined) return timer.start(seconds * 1000);
    const background = session.running.filter(({ isInBackground }) => isInBackground);
    void Promise.all(background.map(({ ended }) => ended)).then(() => resolve());
  });
}

export function targetCommands(): Entries {
  return {
    dst: command(
      "Get or set the destination; with 0, each client uses its publication",
      [optional(addressOrName("DstAddr", 0, 0xffff))],
      (call, given) => {
        if (given !== undefined) call.session.target.address = call.addressOf(given, true);
        return { destination: call.session.destination };
      },
    ),
    net: command("Get or set the NetKey index", [optional(netKeyIndex())], ({ session }, index) => {
      session.target.netKeyIndex = index ?? session.target.netKeyIndex;
      return { netKeyIndex: session.netKeyIndex };
    }),
    app: command("Get or set the AppKey index", [optional(appKeyIndex())], ({ session }, index) => {
      session.target.appKeyIndex = index ?? session.target.appKeyIndex;
      return { appKeyIndex: session.target.appKeyIndex };
    }),
  };
}

export function lowPowerCommands(): Entries {
  return {
    set: command("Look for a friend and sleep, or listen all the time", [onOff()], (call, on) =>
      call.feature("lowPower").setEnabled(on),
    ),
    poll: command("Fetch the messages that the friend holds", [], async (call) => {
      await call.feature("lowPower").poll();
      return "The friend has no more messages.";
    }),
  };
}

export function proxyCommands(): Entries {
  const addresses = [several(identifier("Addr", 1))] as const;
  return {
    "identity-enable": command("Advertise the Node Identity for 60 s", [], (call) => {
      const proxy = call.feature("gattProxy");
      call.expectProvisioned();
      expectSuccess(proxy.setIdentity(true));
    }),
    connect: command("Connect to a proxy of the subnet", [netKeyIndex()], async (call, index) => {
      const { signal, session } = call;
      const { timeoutMs } = session;
      await call.feature("proxyClient").connect({ netKeyIndex: index, signal, timeoutMs });
      session.state(Watch).proxySubnet = index;
      return "Connected";
    }),
    disconnect: command("End that connection", [netKeyIndex()], (call, index) => {
      const client = call.feature("proxyClient");
      if (!client.isConnected || (call.session.state(Watch).proxySubnet ?? index) !== index) {
        throw invalid(`There is no connection to a proxy of subnet ${index}`);
      }
      client.disconnect();
    }),
    solicit: command("Wake the on-demand proxies of a subnet", [netKeyIndex()], (call, index) =>
      sent(call.feature("solicitation").send(index)),
    ),
    "filter-set": command(
      "Empty the proxy's filter and choose its type",
      [choice("Type", ["accept", "reject"])],
      (call, type) => call.feature("proxyClient").setFilter(type),
    ),
    "filter-add": command("Add addresses to the filter", addresses, (call, list) =>
      call.feature("proxyClient").addToFilter(list),
    ),
    "filter-remove": command("Take addresses out of the filter", addresses, (call, list) =>
      call.feature("proxyClient").removeFromFilter(list),
    ),
  };
}

export function testCommands(): Entries {
  return {
    "net-send": command(
      "Send an opcode and its parameters to the target, with its AppKey",
      [secret(hex("HexString", 1, MAXIMUM_ACCESS_PAYLOAD))],
      (call, payload) => {
        const { destination, target } = call.session;
        call.expectProvisioned();
        if (destination === 0) throw invalid('There is no target; use "mesh target dst"');
        return sent(call.node.send(destination, payload, { appKeyIndex: target.appKeyIndex }));
      },
    ),
    // Those under a device key carry other keys.
    listen: command("Print the messages that arrive under an AppKey", [onOff()], (call, on) => {
      const watch = call.session.state(Watch);
      watch.stopListening?.();
      if (!on) return;
      watch.stopListening = call.node.onMessage.listen(({ payload, context }) => {
        const { source, destination, appKeyIndex, ttl } = context;
        if (appKeyIndex >= 0)
          call.session.print({ source, destination, appKeyIndex, ttl, payload });
      });
    }),
    "iv-update": command("Begin an IV Update, or end the one in progress", [], (call) => {
      const { iv } = call.node;
      call.expectProvisioned();
      const status = iv.updating ? iv.endUpdate() : iv.beginUpdate();
      if (status === Status.TemporarilyUnableToChangeState && !iv.testMode) {
        throw invalid('The state must last 96 hours first, unless "mesh test iv-update-test on"');
      }
      expectSuccess(status);
      return { ivIndex: iv.index, updating: iv.updating };
    }),
    "iv-update-test": command("Lift the 96-hour limits of IV Update", [onOff()], ({ node }, on) => {
      node.iv.testMode = on;
    }),
    "rpl-clear": command("Forget the replay list, which lets replays in", [], ({ node }) => {
      expectSuccess(new StoredRecord(node.environment, "replay", 1).remove());
      node.replay.clear();
    }),
    "health-srv": group("The faults of this node's Health Server", faultCommands),
  };
}

function faultCommands(): Entries {
  const fault = integer("FaultID", 1, 0xff);
  return {
    "add-fault": command("Report a fault, under the product's company", [fault], (call, id) =>
      call.model<HealthServer>(0x0002).addFault(id),
    ),
    "del-fault": command("End a fault, or all", [optional(fault)], (call, id) => {
      const server = call.model<HealthServer>(0x0002);
      for (const one of id === undefined ? server.currentFaults() : [id]) server.removeFault(one);
    }),
  };
}

export function statisticsCommands(): Entries {
  return {
    get: command("Print the counts", [], ({ node, session }) =>
      Object.entries(node.counters).map(([name, count]) => ({
        [name]: count - (session.state(Watch).baseline[name] ?? 0),
      })),
    ),
    clear: command("Count from zero again", [], ({ node, session }) => {
      session.state(Watch).baseline = { ...node.counters };
    }),
  };
}
