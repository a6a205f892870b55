import type { RequestOptions } from "../../access/client-model.ts";
import { readOpcode } from "../../access/codec/message.ts";
import type { CollectedRequest } from "../../access/model-host.ts";
import type { CoreLink, OutgoingMessage } from "../../core/link.ts";
import { whenSent } from "../../core/support/sending.ts";

/** A client's call that waits to go out in a sequence. */
export class Call {
  constructor(
    readonly outgoing: OutgoingMessage,
    /** Undefined for an unacknowledged message. */
    readonly request: CollectedRequest | undefined,
    readonly resolve: (reply?: unknown) => void,
    readonly reject: (error: unknown) => void,
  ) {}

  /** A sequence has one element and one key. */
  goesWith({ outgoing: other }: Call): boolean {
    const { destination, appKeyIndex, netKeyIndex } = this.outgoing;
    return (
      destination === other.destination &&
      appKeyIndex === other.appKeyIndex &&
      netKeyIndex === other.netKeyIndex
    );
  }

  /** Whether an item of a status can be this call's result. */
  accepts(item: Uint8Array): boolean {
    return item.length === 0 || this.request === undefined || this.decode(item) !== undefined;
  }

  /** Undefined if the item is not this request's reply. */
  decode(item: Uint8Array): unknown {
    const { reply, options } = this.request!;
    const fields = readOpcode(item) === reply.opcode ? reply.decode(item) : undefined;
    return fields !== undefined && (options.matches?.(fields) ?? true) ? fields : undefined;
  }

  /** As an ordinary message, since a sequence has at least two items (Mesh Protocol 4.3.9.2). */
  async sendAlone(link: CoreLink, options: RequestOptions): Promise<void> {
    const { outgoing, request } = this;
    const { ttl = outgoing.ttl, netKeyIndex = outgoing.netKeyIndex } = options;
    try {
      this.resolve(
        await (request?.send({ ...request.options, ...options }) ??
          whenSent((done) => link.send({ ...outgoing, ttl, netKeyIndex }, done))),
      );
    } catch (error) {
      this.reject(error);
    }
  }
}
