import { randomUUID } from "node:crypto";
import { once } from "node:events";
import { Message, type MessageBus, sessionBus, type Variant } from "@jellybrick/dbus-next";
import { type Agent, Application, APPLICATION_PATH, ELEMENT_PATH } from "./application.ts";
import { Daemon, type DaemonOptions } from "./daemon.ts";
import { EventLog, type Pattern, type PeerEvent } from "../../support/event-log.ts";

const SERVICE = "org.bluez.mesh";
/** BlueZ drops some of the packets that it has queued together, so a request may need repeating. */
const ATTEMPTS = 5;
const ATTEMPT_MS = 4000;

const fromHex = (text: string): Buffer => Buffer.from(text.replaceAll(/[ -]/g, ""), "hex");

export interface Membership {
  readonly address: number;
  readonly netKey: Uint8Array;
  readonly deviceKey: Uint8Array;
}

/** A node of BlueZ. Access payloads are in hex, so that no codec of ours is on this side. */
export class BluezNode {
  readonly uuid = fromHex(randomUUID());
  readonly events = new EventLog("BlueZ");
  private readonly daemon: Daemon;
  private bus: MessageBus | undefined;
  private application!: Application;
  private nodePath = "";

  constructor(folder: string, log: string) {
    this.daemon = new Daemon(folder, log, (reason) => this.events.fail(reason));
  }

  async start(controller: string, options: DaemonOptions): Promise<void> {
    await this.daemon.startBus();
    const bus = (this.bus = sessionBus({ busAddress: this.daemon.busAddress }));
    await once(bus, "connect");
    bus.on("error", (error) => this.events.fail(`lost its bus: ${String(error)}`));
    this.application = new Application(bus, this.events, {});
    bus.on("message", ({ member, body }) => {
      if (member === "InterfacesAdded") this.events.add({ event: member, path: body[0] });
    });
    await bus.call(
      new Message({
        destination: "org.freedesktop.DBus",
        path: "/org/freedesktop/DBus",
        interface: "org.freedesktop.DBus",
        member: "AddMatch",
        signature: "s",
        body: ["member='InterfacesAdded'"],
      }),
    );
    this.daemon.startMesh(controller, options);
    await this.events.take({ event: "InterfacesAdded", path: "/org/bluez/mesh" });
  }

  async stop(): Promise<void> {
    this.bus?.disconnect();
    await this.daemon.stop();
  }

  /** Makes a network with keys of its own, in which it has address 1. */
  async createNetwork(): Promise<void> {
    await this.network("CreateNetwork", "oay", APPLICATION_PATH, this.uuid);
    await this.attach();
  }

  /** Becomes a member without provisioning. */
  async import({ address, netKey, deviceKey }: Membership): Promise<void> {
    const keys = [Buffer.from(deviceKey), Buffer.from(netKey)];
    const values = [APPLICATION_PATH, this.uuid, ...keys, 0, {}, 0, address];
    await this.network("Import", "oayayayqa{sv}uq", ...values);
    await this.attach();
    // Its key ring is apart from its node.
    await this.manage("ImportSubnet", "qay", 0, keys[1]);
    await this.manage("ImportRemoteNode", "qyay", address, 1, keys[0]);
  }

  /** Starts to send Unprovisioned Device beacons. `attach` follows. */
  async askToJoin(agent: Agent = {}): Promise<void> {
    this.application.agent = agent;
    await this.network("Join", "oay", APPLICATION_PATH, this.uuid);
  }

  /** Waits until it is in a network. */
  async attach(): Promise<void> {
    const { token } = await this.events.take({ event: "JoinComplete" });
    [this.nodePath] = (await this.network("Attach", "ot", APPLICATION_PATH, token)) as [string];
  }

  async waitForBeacon(uuid: string): Promise<void> {
    this.events.clear();
    await this.manage("UnprovisionedScan", "a{sv}", {});
    await this.events.take({ event: "ScanResult", data: new RegExp(`^${uuid}`) });
  }

  /** Waits for the device's beacon and provisions it. */
  async provision(uuid: string, address: number, agent: Agent = {}): Promise<PeerEvent> {
    this.application.agent = agent;
    this.application.nextAddress = address;
    await this.waitForBeacon(uuid);
    await this.manage("AddNode", "aya{sv}", fromHex(uuid), {});
    return this.events.take({ event: "AddNodeComplete", uuid });
  }

  /** Sends once, with AppKey 0. */
  async send(destination: number, payload: string): Promise<void> {
    await this.node("Send", "oqqa{sv}ay", ELEMENT_PATH, destination, 0, {}, fromHex(payload));
  }

  /** Sends once, as the model's publication says. */
  async publish(modelId: number, payload: string): Promise<void> {
    await this.node("Publish", "oqa{sv}ay", ELEMENT_PATH, modelId, {}, fromHex(payload));
  }

  /** Sends with AppKey 0, and gives the next message from `source`. */
  request(destination: number, payload: string, source = destination): Promise<string> {
    const answer = { event: "MessageReceived", source };
    return this.exchange(() => this.send(destination, payload), answer);
  }

  /** Sends with the device key of a node, perhaps itself, and gives the answer with this opcode. */
  configure(address: number, payload: string, statusOpcode: string): Promise<string> {
    const values = [ELEMENT_PATH, address, true, 0, {}, fromHex(payload)];
    const data = new RegExp(`^${statusOpcode}`);
    return this.exchange(() => this.node("DevKeySend", "oqbqa{sv}ay", ...values), {
      event: "DevKeyMessageReceived",
      source: address,
      data,
    });
  }

  /** Has BlueZ write a Config NetKey Update or AppKey Update for index 0, and gives the answer. */
  sendNewKey(address: number, method: "AddNetKey" | "AddAppKey"): Promise<string> {
    const data = method === "AddNetKey" ? /^8044/ : /^8003/;
    return this.exchange(() => this.node(method, "oqqqb", ELEMENT_PATH, address, 0, 0, true), {
      event: "DevKeyMessageReceived",
      source: address,
      data,
    });
  }

  /** Repeats `send` until a message matches, and gives its payload. */
  async exchange(send: () => Promise<unknown>, answer: Pattern): Promise<string> {
    this.events.clear();
    for (let attempt = 1; ; attempt++) {
      await send();
      const event = await (attempt < ATTEMPTS
        ? this.events.poll(answer, ATTEMPT_MS)
        : this.events.take(answer, ATTEMPT_MS));
      if (event !== undefined) return event.data as string;
    }
  }

  async property(name: string): Promise<unknown> {
    const values = [`${SERVICE}.Node1`, name];
    const properties = "org.freedesktop.DBus.Properties";
    const [variant] = await this.call(this.nodePath, properties, "Get", "ss", values);
    return (variant as Variant).value;
  }

  node(member: string, signature: string, ...values: unknown[]): Promise<unknown[]> {
    return this.call(this.nodePath, `${SERVICE}.Node1`, member, signature, values);
  }

  manage(member: string, signature: string, ...values: unknown[]): Promise<unknown[]> {
    return this.call(this.nodePath, `${SERVICE}.Management1`, member, signature, values);
  }

  private network(member: string, signature: string, ...values: unknown[]): Promise<unknown[]> {
    return this.call("/org/bluez/mesh", `${SERVICE}.Network1`, member, signature, values);
  }

  private async call(
    path: string,
    interfaceName: string,
    member: string,
    signature: string,
    body: unknown[],
  ): Promise<unknown[]> {
    const fields = {
      destination: SERVICE,
      path,
      interface: interfaceName,
      member,
      signature,
      body,
    };
    try {
      return (await this.bus!.call(new Message(fields)))!.body;
    } catch (cause) {
      throw new Error(`BlueZ refused ${member}: ${String(cause)}`, { cause });
    }
  }
}
