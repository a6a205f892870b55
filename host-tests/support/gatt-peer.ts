// Stand-ins for another stack's GATT client and server, which send and record raw values.

import { k2 } from "../../stack/core/crypto/derivation.ts";
import { be, crypto } from "./forger.ts";
import { fromHex, NET_KEY, toHex } from "./network.ts";

export const PROVISIONING_SERVICE = 0x1827;
export const PROXY_SERVICE = 0x1828;
const ignore = () => {};

class RawPeer {
  /** In hex. */
  values = [];
  connection = undefined;

  constructor(air, role, options) {
    this.air = air;
    this.device = air.add(({ platform }) => platform.radio, options);
    this.radio = this.device.node;
    this.radio.open({
      networkPdu: ignore,
      advertisement: ignore,
      advertisingStarted: ignore,
      advertisingEnded: ignore,
    });
    this.port = this.radio[role];
    this.port.open({
      connected: (connection) => (this.connection = connection),
      disconnected: () => (this.connection = undefined),
      received: (_, value) => this.values.push(toHex(value)),
      connectFailed: () => (this.hasFailed = true),
      mtuChanged: ignore,
      drained: ignore,
      subscribed: ignore,
    });
  }

  get isConnected() {
    return this.connection !== undefined;
  }

  /** Sends values, as hex or octets, and gives those that came meanwhile. */
  async send(...values) {
    const before = this.values.length;
    for (const value of values) {
      const octets = typeof value === "string" ? fromHex(value) : Uint8Array.from(value);
      await this.air.until(() => this.port.send(this.connection, octets));
    }
    await this.air.run({ ms: 200 });
    return this.values.slice(before);
  }
}

export class RawClient extends RawPeer {
  constructor(air, options) {
    super(air, "gattClient", options);
  }

  /** False if the device lacks the service. */
  async connect(device, service = PROXY_SERVICE) {
    this.hasFailed = false;
    this.port.connect(Uint8Array.of(1, ...device.controller.address), service);
    await this.air.until(() => this.isConnected || this.hasFailed);
    await this.air.run({ ms: 200 });
    return this.isConnected;
  }

  async disconnect() {
    this.port.disconnect(this.connection);
    await this.air.until(() => !this.isConnected);
  }
}

export class RawServer extends RawPeer {
  constructor(air, options) {
    super(air, "gattServer", options);
  }

  /** Advertises until a client has connected and subscribed. */
  async accept(service, adStructure) {
    this.port.serve(service);
    while (!this.isConnected) {
      this.port.advertise(fromHex(adStructure), new Uint8Array(0));
      await this.air.run({ ms: 50 });
    }
    await this.air.run({ ms: 300 });
  }
}

/** Writes and reads Proxy PDUs with proxy configuration messages. */
export class Configurator {
  seq = 1;

  constructor({ netKey = NET_KEY, ivIndex = 0, source = 0x0700 } = {}) {
    const { nid, encryptionKey, privacyKey } = k2(crypto, netKey, [0]);
    this.keys = [crypto.importKey(encryptionKey), crypto.importKey(privacyKey)];
    Object.assign(this, { nid, ivIndex, source });
  }

  seal(hex, { control = 0x80, source = this.source, destination = 0 } = {}) {
    const header = [control, ...be(this.seq++, 3), ...be(source, 2), ...be(destination, 2)];
    const clear = Uint8Array.of((this.ivIndex << 7) | this.nid, ...header, ...fromHex(hex));
    const pdu = new Uint8Array(30).fill(2);
    const length = crypto.sealNetworkPdu(
      ...this.keys,
      3,
      this.ivIndex,
      clear,
      clear.length,
      pdu,
      1,
    );
    return pdu.slice(0, length + 1);
  }

  /** Gives the opcode and the parameters in hex. */
  open(hex) {
    const [pdu, clear] = [fromHex(hex).subarray(1), new Uint8Array(29)];
    const length = crypto.openNetworkPdu(...this.keys, 3, this.ivIndex, pdu, pdu.length, clear);
    return toHex(clear.subarray(9, length));
  }
}

/** The service data structures that a device advertises in the next seconds, in hex, with repeats. */
export async function advertised(air, device, seconds = 3) {
  const heard = [];
  const stop = air.listen(({ sender, connectable, data }) => {
    if (sender === device && connectable) heard.push(toHex(data.subarray(7)));
  });
  await air.run({ seconds });
  stop();
  return heard;
}
