/** The D-Bus objects that bluetooth-meshd expects of an application (BlueZ, doc/mesh-api.txt). */

import { Message, type MessageBus, MessageFlag, Variant } from "@jellybrick/dbus-next";
import type { EventLog } from "../../support/event-log.ts";

export const APPLICATION_PATH = "/test";
export const ELEMENT_PATH = "/test/element";

export const COMPANY_ID = 0x05f1;
export const ON_OFF_SERVER = 0x1000;
export const ON_OFF_CLIENT = 0x1001;
export const VENDOR_MODEL = 0x0001;

/** The person beside BlueZ during provisioning. */
export interface Agent {
  /** BlueZ's names, such as "static-oob" or "out-numeric". */
  readonly capabilities?: readonly string[];
  readonly staticOob?: Uint8Array;
  /** Reads the device's from its label. */
  publicKey?(): Promise<Uint8Array>;
  /** Reads what the device shows. */
  read?(): Promise<number | string>;
  /** Enters at the device what BlueZ shows. */
  enter?(value: number | string): void;
}

export const toHex = (bytes: Uint8Array): string => Buffer.from(bytes).toString("hex");

type Reply = [signature: string, ...values: unknown[]];

/** One element with both OnOff models and a vendor model. The tests play the models' part. */
export class Application {
  /** For the next device that BlueZ provisions. */
  nextAddress = 0;

  constructor(
    bus: MessageBus,
    private readonly events: EventLog,
    public agent: Agent,
  ) {
    bus.addMethodHandler((call: Message) => {
      if (!call.path.startsWith(APPLICATION_PATH)) return false;
      this.answer(call).then(
        ([signature, ...values]) => {
          if (call.flags & MessageFlag.NO_REPLY_EXPECTED) return;
          bus.send(Message.newMethodReturn(call, signature, values));
        },
        (error) => events.fail(`called ${call.member}, which failed: ${String(error)}`),
      );
      return true;
    });
  }

  private async answer({ member, body }: Message): Promise<Reply> {
    const agent = this.agent;
    switch (member) {
      case "GetManagedObjects":
        return ["a{oa{sa{sv}}}", this.objects()];
      case "GetAll":
        return ["a{sv}", this.agentProperties()];
      case "RequestProvData":
        return ["qq", 0, this.nextAddress];
      case "PublicKey":
        return ["ay", Buffer.from(await agent.publicKey!())];
      case "PromptNumeric":
        return ["u", await agent.read!()];
      case "PromptStatic": {
        if (body[0] === "static-oob") return ["ay", Buffer.from(agent.staticOob!)];
        return ["ay", Buffer.from(String(await agent.read!()).padEnd(16, "\0"))];
      }
      case "DisplayNumeric":
      case "DisplayString":
        agent.enter!(body.at(-1) as number | string);
        return [""];
      default:
        this.record(member, body);
        return [""];
    }
  }

  private record(member: string, body: unknown[]): void {
    const values = body.map((value) => {
      const plain = value instanceof Variant ? value.value : value;
      return plain instanceof Uint8Array ? toHex(plain) : plain;
    });
    if (member.endsWith("Failed"))
      return this.events.fail(`reported ${member} ${values.join(" ")}`);
    const fields = EVENT_FIELDS[member]?.map((name, index) => [name, values[index]]) ?? [];
    this.events.add({ event: member, ...Object.fromEntries(fields) });
  }

  private agentProperties() {
    return { Capabilities: new Variant("as", this.agent.capabilities ?? []) };
  }

  private objects() {
    return {
      [`${APPLICATION_PATH}/application`]: {
        "org.bluez.mesh.Application1": {
          CompanyID: new Variant("q", COMPANY_ID),
          ProductID: new Variant("q", 2),
          VersionID: new Variant("q", 3),
        },
        "org.bluez.mesh.Provisioner1": {},
        "org.bluez.mesh.ProvisionAgent1": this.agentProperties(),
      },
      [ELEMENT_PATH]: {
        "org.bluez.mesh.Element1": {
          Index: new Variant("y", 0),
          Models: new Variant("a(qa{sv})", [
            [ON_OFF_SERVER, {}],
            [ON_OFF_CLIENT, {}],
          ]),
          VendorModels: new Variant("a(qqa{sv})", [[COMPANY_ID, VENDOR_MODEL, {}]]),
        },
      },
    };
  }
}

/** The names of each call's parameters. Octets become hex. */
const EVENT_FIELDS: Record<string, string[]> = {
  JoinComplete: ["token"],
  ScanResult: ["rssi", "data"],
  AddNodeComplete: ["uuid", "address", "elements"],
  MessageReceived: ["source", "appKeyIndex", "destination", "data"],
  DevKeyMessageReceived: ["source", "remote", "netKeyIndex", "data"],
};
