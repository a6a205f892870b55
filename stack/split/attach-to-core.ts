import { AccessLayer, type RawMessage } from "../access/access-layer.ts";
import type { AccessNode } from "../access/access-node.ts";
import { checkProduct, type Composition, describe, type Product } from "../access/composition.ts";
import { defineModel } from "../access/definition.ts";
import {
  arrangeElements,
  type Element,
  type ElementDeclaration,
  withPrimaryModels,
} from "../access/elements.ts";
import { Model } from "../access/model.ts";
import { Attention } from "../core/attention.ts";
import { type Capacities, resolveCapacities } from "../core/capacities.ts";
import { bigEndian, equalBytes } from "../core/support/bytes.ts";
import { type Counters, Environment } from "../core/support/environment.ts";
import { MeshError } from "../core/support/errors.ts";
import { Signal } from "../core/support/signal.ts";
import { Status } from "../core/support/status.ts";
import { StoredRecord } from "../core/support/stored-record.ts";
import { HealthServer } from "../models/foundation/health-server.ts";
import { MODEL_HANDLERS } from "../models/foundation/model-handlers.ts";
import type { ByteStream, Platform } from "../platform.ts";
import { PROTOCOL_VERSION } from "./frames.ts";
import { type CoreState, StreamLink } from "./stream-link.ts";

/** The ports that models need. The radio, the keys and the UUID are the core's. */
export type ModelPlatform = Omit<Platform, "radio" | "deviceUuid">;

export interface AttachOptions {
  readonly product: Product;
  readonly elements?: readonly ElementDeclaration[];
  /** Those of the access layer. The others are the core's. */
  readonly capacities?: Partial<Capacities>;
}

const FIRST_ANSWER_WITHIN_MS = 10_000;

/** The half of the Configuration Server that answers for the composition and the models' states. */
class ModelConfigurationServer extends Model {
  node!: AccessNode;

  constructor() {
    super(modelHalf);
  }

  override prepare(node: AccessNode): void {
    this.node = node;
  }
}

const modelHalf = defineModel({ id: 0x0000, deviceKey: "server", handlers: MODEL_HANDLERS });

/** Models whose core is at the other end of a stream. They rest while it does not answer. */
export class AttachedNode {
  readonly elements: readonly Element[];
  readonly attention: Attention;
  readonly counters: Readonly<Counters>;
  readonly onMessage: Signal<RawMessage>;
  /** True when the core answers again, false when it has fallen silent. */
  readonly onAttachmentChange: Signal<boolean>;
  /** @internal */
  readonly environment: Environment;
  private readonly link: StreamLink;
  private readonly access: AccessLayer;
  /** Which core, and which of its times in a network, the stored configuration belongs to. */
  private readonly record: StoredRecord;
  private known: Pick<CoreState, "uuid" | "membership"> | undefined;
  private wasAttached = false;
  private coreAttention = false;
  private lastRefusal = "";

  /** @internal */
  constructor(
    platform: ModelPlatform,
    stream: ByteStream,
    private readonly options: AttachOptions,
    private booted: ((error?: unknown) => void) | undefined,
  ) {
    checkProduct(options.product);
    const foundation = [new ModelConfigurationServer(), new HealthServer()];
    this.elements = arrangeElements(withPrimaryModels(options.elements, foundation));
    for (const model of this.elements.flatMap(({ models }) => models)) {
      if (model.attachToNode === undefined) continue;
      throw new MeshError("invalid-argument", `Model ${model.label} must run where the core does`);
    }
    const environment = (this.environment = new Environment(platform));
    const capacities = resolveCapacities(options.capacities);
    this.counters = environment.counters;
    this.attention = new Attention(environment);
    this.onAttachmentChange = new Signal(environment);
    this.record = new StoredRecord(environment, "core", 1);
    this.known = this.record.load((reader) => ({
      uuid: reader.bytes(16),
      membership: reader.number(4),
    }));
    this.link = new StreamLink(environment, stream, this);
    this.access = new AccessLayer(environment, this.link, capacities, this.elements);
    this.onMessage = this.access.onMessage;
  }

  get isAttached(): boolean {
    return this.link.isAttached;
  }

  get uuid(): Uint8Array {
    return this.link.state.uuid;
  }

  /** The primary element's address; 0 until the core is provisioned. */
  get address(): number {
    return this.link.address;
  }

  get composition(): Composition {
    const { replayEntries, supportedFeatures } = this.link.state;
    return describe(this.options.product, replayEntries, supportedFeatures, this.elements);
  }

  /** Stores what the models would store on a timer. */
  flush(): Status {
    return this.access.flush();
  }

  /** Stops the models and flushes. The core goes on. */
  close(): Status {
    this.link.close();
    return this.flush();
  }

  /** @internal */
  accept({ uuid, elementCount, membership }: CoreState): boolean {
    const { known, elements } = this;
    if (known !== undefined && known.membership !== 0 && !equalBytes(uuid, known.uuid)) {
      return this.refuse("The stored configuration belongs to another core");
    }
    if (elementCount !== elements.length) {
      return this.refuse(
        `The core has ${elementCount} elements, and the models ${elements.length}`,
      );
    }
    if (membership === known?.membership) return true;
    if (known?.membership && !this.erase()) return false;
    if (this.record.save(uuid, bigEndian(membership, 4)) !== Status.Success) return false;
    this.known = { uuid, membership };
    return true;
  }

  /** @internal */
  incompatible(version: number): void {
    this.refuse(
      `The core speaks version ${version} of the protocol, and this side ${PROTOCOL_VERSION}`,
    );
  }

  /** @internal */
  changed(): void {
    const booted = this.booted;
    if (booted === undefined) return this.followCore();
    try {
      this.access.boot(this, () => this.followCore());
    } catch (error) {
      return this.fail(error);
    }
    this.booted = undefined;
    booted();
  }

  /**
   * Ends an attachment that has not succeeded yet.
   * @internal
   */
  fail(error: unknown): void {
    const booted = this.booted;
    if (booted === undefined) return;
    this.booted = undefined;
    this.link.close();
    booted(error);
  }

  private followCore(): void {
    const { isAttached, state } = this.link;
    if (!isAttached || !state.isRunning) this.access.stop();
    else if (!this.access.isRunning) this.access.start();
    // A provisioner's attention timer runs in the core, and the Health Server's here.
    if (state.attentionSeconds > 0 !== this.coreAttention)
      this.attention.set(state.attentionSeconds);
    this.coreAttention = state.attentionSeconds > 0;
    if (isAttached === this.wasAttached) return;
    this.wasAttached = isAttached;
    this.lastRefusal = "";
    this.onAttachmentChange.emit(isAttached);
  }

  /** The core has been reset. Its record goes last, so that a power cut leads here again. */
  private erase(): boolean {
    this.access.stop();
    for (const name of this.environment.settings.names()) {
      if (name === this.record.name) continue;
      if (new StoredRecord(this.environment, name, 1).remove() !== Status.Success) return false;
    }
    if (this.booted === undefined) this.access.clear();
    return true;
  }

  private refuse(reason: string): false {
    const error = new MeshError("refused", reason);
    if (this.booted !== undefined) this.fail(error);
    else if (reason !== this.lastRefusal) this.environment.reportError(error);
    this.lastRefusal = reason;
    return false;
  }
}

/** Runs models against a core that `serveCore` runs at the other end of the stream. */
export function attachToCore(
  platform: ModelPlatform,
  stream: ByteStream,
  options: AttachOptions,
): Promise<AttachedNode> {
  return new Promise((resolve, reject) => {
    const deadline = platform.clock.createTimer(() => {
      node.fail(new MeshError("timeout", `No core answered within ${FIRST_ANSWER_WITHIN_MS} ms`));
    });
    const node: AttachedNode = new AttachedNode(platform, stream, options, (error) => {
      deadline.stop();
      if (error === undefined) resolve(node);
      else reject(error);
    });
    deadline.start(FIRST_ANSWER_WITHIN_MS);
  });
}
