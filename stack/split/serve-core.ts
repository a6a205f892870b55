import type { FieldsOf } from "../access/codec/message.ts";
import { defineModel } from "../access/definition.ts";
import { createBareNode, type FeatureApis, type MeshNode } from "../access/node.ts";
import type { CoreOptions, Feature } from "../core/core.ts";
import type { Destination, MessageContext } from "../core/link.ts";
import { provisionee, type ProvisioneeOptions } from "../core/provisioning/provisionee.ts";
import { bigEndian, readBigEndian } from "../core/support/bytes.ts";
import { checkRange, type Completion, type MeshError } from "../core/support/errors.ts";
import { StoredRecord } from "../core/support/stored-record.ts";
import { ConfigurationServer, CORE_HANDLERS } from "../models/foundation/configuration-server.ts";
import type { ByteStream, Platform } from "../platform.ts";
import {
  Hello,
  PROTOCOL_VERSION,
  Received,
  Send,
  Sent,
  SILENCE_MS,
  State,
  UNSET,
} from "./frames.ts";
import { Framing } from "./framing.ts";

export interface ServeCoreOptions<Features extends readonly Feature[]> extends CoreOptions {
  /** The addresses that the node asks for, which the models must match. 1 unless given. */
  readonly elementCount?: number;
  readonly features?: Features;
  readonly provisioning?: ProvisioneeOptions;
}

/** The other side answers for the composition and for the states of its models. */
const coreHalf = defineModel({ id: 0x0000, deviceKey: "server", handlers: CORE_HANDLERS });

/**
 * Runs a node whose models are at the other end of a stream, where `attachToCore` is called. It is
 * provisioned, takes keys and relays whether or not they are there.
 */
export function serveCore<const Features extends readonly Feature[] = []>(
  platform: Platform,
  stream: ByteStream,
  options: ServeCoreOptions<Features> = {},
): MeshNode & FeatureApis<Features> {
  const { elementCount = 1, features = [] } = options;
  checkRange("elementCount", elementCount, 1, 255);
  const node = createBareNode(platform, {
    ...options,
    product: { companyId: 0xffff, productId: 0, version: 0 },
    features: [provisionee(options.provisioning), ...features],
    elements: Array.from({ length: elementCount }, (_, index) =>
      index === 0 ? [new ConfigurationServer(coreHalf)] : [],
    ),
  });
  new CoreServer(node, stream);
  return node as MeshNode as MeshNode & FeatureApis<Features>;
}

class CoreServer {
  private readonly framing: Framing;
  private readonly record: StoredRecord;
  private membership: number;
  private subscriptions: readonly Destination[] = [];
  private heardAt = -Infinity;

  constructor(
    private readonly node: MeshNode,
    stream: ByteStream,
  ) {
    const { core, environment } = node;
    this.record = new StoredRecord(environment, "membership", 1);
    this.membership = this.record.load((reader) => reader.number(4)) ?? 0;
    this.framing = new Framing(stream, environment.counters, (frame) => this.receive(frame));
    node.onMessage.listen(({ payload, context }) => this.forward(payload, context));
    node.onReset.listen(() => (this.membership = 0));
    const { appKeys, features, attention } = core;
    const signals = [
      core.onProvisioned,
      core.onReset,
      core.onAwake,
      appKeys.onAdd,
      appKeys.onDelete,
    ];
    for (const signal of [...signals, features.onChange, attention.onChange]) {
      signal.listen(() => this.sendState());
    }
  }

  private get isAttached(): boolean {
    return this.node.environment.clock.now() - this.heardAt < SILENCE_MS;
  }

  private receive(frame: Uint8Array): void {
    const { clock, counters } = this.node.environment;
    if (frame[0] === Hello.opcode) {
      this.heardAt = clock.now();
      const hello = frame[1] === PROTOCOL_VERSION ? Hello.decode(frame) : undefined;
      if (hello !== undefined) this.subscribe(hello.subscriptions);
      return this.sendState();
    }
    const send = frame[0] === Send.opcode ? Send.decode(frame) : undefined;
    if (send === undefined) counters.malformed++;
    else this.send(send);
  }

  /** They outlast the stream, so that a friend goes on keeping the groups' messages. */
  private subscribe(subscriptions: readonly Destination[]): void {
    const core = this.node.core;
    for (const destination of subscriptions) core.subscribe(destination);
    for (const destination of this.subscriptions) core.unsubscribe(destination);
    this.subscriptions = subscriptions;
  }

  private send(request: FieldsOf<typeof Send>): void {
    const { id, ttl, netKeyIndex } = request;
    const done: Completion = (error) =>
      this.framing.send(
        Sent.encode({ id, result: error?.code ?? "sent", reason: error?.message ?? "" }),
      );
    const message = {
      ...request,
      ttl: ttl === UNSET ? undefined : ttl,
      netKeyIndex: netKeyIndex === UNSET ? undefined : netKeyIndex,
    };
    try {
      this.node.core.send(message, done);
    } catch (error) {
      done(error as MeshError);
    }
  }

  private forward(payload: Uint8Array, context: MessageContext): void {
    // What the Configuration Server here answers may hold keys, which stay on this side.
    const opcode = payload[0] < 0x80 ? payload[0] : readBigEndian(payload, 0, 2);
    if (!this.isAttached || coreHalf.handlers[opcode] !== undefined) return;
    const { destination: address, label } = context;
    this.framing.send(
      Received.encode({ ...context, address, destination: label ?? address, payload }),
    );
  }

  private sendState(): void {
    if (!this.isAttached) return;
    const { core, environment, isProvisioned } = this.node;
    if (isProvisioned && this.membership === 0) {
      const membership = readBigEndian(environment.crypto.random(4), 0, 4) || 1;
      // Unless it is stored, a restart would make the other side erase its configuration.
      if (this.record.save(bigEndian(membership, 4))) return;
      this.membership = membership;
    }
    const state = State.encode({
      version: PROTOCOL_VERSION,
      uuid: core.platform.deviceUuid,
      membership: this.membership,
      address: core.address,
      elementCount: core.identity.elementCount,
      replayEntries: core.replay.capacity,
      supportedFeatures: core.features.supported,
      activeFeatures: core.features.active,
      attentionSeconds: core.attention.remainingSeconds,
      isRunning: isProvisioned && core.isAwake,
      appKeyIndexes: core.appKeys.list(),
    });
    this.framing.send(state);
  }
}
