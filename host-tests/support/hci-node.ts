// The HCI radio on a virtual controller, on virtual time.

import { EventEmitter } from "node:events";
import { HciHost } from "../../host/hci/hci-host.ts";
import { HciRadio } from "../../host/hci/hci-radio.ts";
import { VirtualController } from "../../host/hci/virtual-controller.ts";

/** Each way, as on a USB serial port. */
const LATENCY_MS = 0.5;

/**
 * Like `air.add`, but the app's radio is an HciRadio. `trace` gets each H4 packet. A test may set
 * `intercept(packet)`, which gives true to keep a packet of the host's from the controller.
 */
export async function addHciDevice(air, app, options = {}) {
  const device = air.add((board) => board, { gatt: false, ...options });
  const board = device.node;
  const { platform } = board;
  const later = (action) => platform.clock.createTimer(action).start(LATENCY_MS);
  const trace = [];
  const linkLayer = air.addController(options);
  const toHost = (packet) => {
    trace.push({ isSent: false, packet: Buffer.from(packet) });
    later(() => stream.emit("data", Buffer.from(packet)));
  };
  const controller = new VirtualController(linkLayer, toHost);
  const stream = Object.assign(new EventEmitter(), {
    write(packet) {
      trace.push({ isSent: true, packet });
      if (!result.intercept?.(packet)) later(() => controller.receive(packet));
    },
    destroy() {},
  });
  const host = new HciHost(stream, "test:", platform.clock);
  void host.lost.then((error) => platform.reportError(error));
  const radio = new HciRadio(host, platform);
  const { led, uuid, errors } = device;
  const result = { radio, linkLayer, trace, toHost, led, uuid, errors };
  await air.until(radio.start());
  result.node = app({ ...board, platform: { ...platform, radio } });
  return result;
}
