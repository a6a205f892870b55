import { formatAddress, isUnicast } from "../core/address.ts";
import type { Destination, MessageContext, OutgoingMessage, SendOptions } from "../core/link.ts";
import type { CancelSignal } from "../core/support/cancellation.ts";
import { checkRange, MeshError } from "../core/support/errors.ts";
import type { Timer } from "../platform.ts";
import type { Message } from "./codec/message.ts";
import type { Handler } from "./definition.ts";
import type { ModelHost } from "./model-host.ts";
import { Model } from "./model.ts";

export interface RequestOptions extends SendOptions {
  /** How long to wait for the reply in all; 30,000 unless given (Mesh Protocol 3.7.4.2). */
  readonly timeoutMs?: number;
  /** How often the request is sent again; 2 unless given. */
  readonly retries?: number;
  /** From the end of one attempt to the next; 2,500 unless given. */
  readonly retryIntervalMs?: number;
  readonly signal?: CancelSignal;
}

export interface RequestExpectation<Reply> extends RequestOptions {
  /** Tells this request's reply from those of others that are open to the same node. */
  matches?(reply: Reply): boolean;
}

const LONGEST_WAIT_MS = 0x7fffffff;

/** A model that sends acknowledged messages and waits for their replies. */
export class ClientModel extends Model {
  private requests: readonly OpenRequest[] = [];

  /** Resolves with the first reply. The model's table must have `expects(reply)`. */
  request<Values, Reply>(
    destination: Destination | undefined,
    message: Message<Values>,
    fields: Values,
    reply: Message<Reply>,
    options: RequestExpectation<Reply> = {},
  ): Promise<Reply> {
    return new Promise<Reply>((resolve, reject) => {
      if (this.definition.handlers[reply.opcode] === undefined) {
        throw new MeshError("invalid-argument", `Model ${this.label} does not expect this reply`);
      }
      const outgoing = this.address(destination, message.encode(fields), options);
      if (outgoing instanceof MeshError) throw outgoing;
      if (this.host.collect !== undefined) {
        const send = (chosen: object) => this.request(destination, message, fields, reply, chosen);
        return this.host.collect(outgoing, { reply, options, send }, resolve as () => void, reject);
      }
      if (this.requests.length >= this.host.capacities.requests) {
        throw new MeshError("busy", `Model ${this.label} has too many open requests`);
      }
      const request: OpenRequest = new OpenRequest(
        this.host,
        outgoing,
        reply,
        options,
        (error, value) => {
          this.requests = this.requests.filter((other) => other !== request);
          if (error === undefined) resolve(value as Reply);
          else reject(error);
        },
      );
      this.requests = this.requests.concat(request);
      request.begin();
    });
  }

  /**
   * Resolves the oldest request that this reply answers. False if there is none.
   * @internal
   */
  settle<Reply>(message: Message<Reply>, fields: Reply, context: MessageContext): boolean {
    const request = this.requests.find((open) => open.isAnsweredBy(message, fields, context));
    request?.end(undefined, fields);
    return request !== undefined;
  }

  /** @internal */
  override stop(): void {
    super.stop();
    for (const request of this.requests) {
      request.end(new MeshError("not-running", "The node stopped before the reply came"));
    }
  }
}

function settle(
  client: ClientModel,
  fields: unknown,
  context: MessageContext,
  message: Message<unknown>,
): void {
  client.settle(message, fields, context);
}

/** One row of a client's table: a reply that only resolves requests. */
/* @__NO_SIDE_EFFECTS__ */
export function expects<Reply>(message: Message<Reply>): Handler<ClientModel> {
  return Object.freeze({ message, run: settle });
}

class OpenRequest {
  private readonly deadline: Timer;
  private readonly retry: Timer;
  private readonly timeoutMs: number;
  private readonly retryIntervalMs: number;
  private retries: number;
  private hasEnded = false;

  constructor(
    private readonly host: ModelHost,
    private readonly outgoing: OutgoingMessage,
    private readonly reply: Message<unknown>,
    private readonly options: RequestExpectation<unknown>,
    private readonly done: (error: Error | undefined, reply: unknown) => void,
  ) {
    // With these, the last retry falls inside the 6 s in which a server knows a transaction.
    const { timeoutMs = 30_000, retries = 2, retryIntervalMs = 2500 } = options;
    checkRange("timeoutMs", (this.timeoutMs = timeoutMs), 1, LONGEST_WAIT_MS);
    checkRange("retries", (this.retries = retries), 0, 255);
    checkRange("retryIntervalMs", (this.retryIntervalMs = retryIntervalMs), 1, LONGEST_WAIT_MS);
    const clock = host.environment.clock;
    this.retry = clock.createTimer(() => this.attempt());
    this.deadline = clock.createTimer(() => {
      const { destination } = outgoing;
      const peer = typeof destination === "number" ? formatAddress(destination) : "the label";
      this.end(new MeshError("timeout", `No reply from ${peer} within ${timeoutMs} ms`));
    });
  }

  begin(): void {
    if (this.options.signal?.aborted) return this.cancel();
    this.options.signal?.addEventListener("abort", this.cancel);
    this.deadline.start(this.timeoutMs);
    try {
      this.attempt();
    } catch (error) {
      this.end(error as Error);
    }
  }

  isAnsweredBy(message: Message<unknown>, fields: unknown, context: MessageContext): boolean {
    const { destination, appKeyIndex } = this.outgoing;
    const isFromOne = typeof destination === "number" && isUnicast(destination);
    return (
      message === this.reply &&
      (!isFromOne || context.source === destination) &&
      (appKeyIndex < 0 || context.appKeyIndex === appKeyIndex) &&
      (this.options.matches?.(fields) ?? true)
    );
  }

  end(error: Error | undefined, reply?: unknown): void {
    if (this.hasEnded) return;
    this.hasEnded = true;
    this.deadline.stop();
    this.retry.stop();
    this.options.signal?.removeEventListener("abort", this.cancel);
    this.done(error, reply);
  }

  private readonly cancel = (): void => {
    this.end(new MeshError("cancelled", "The request was cancelled"));
  };

  private attempt(): void {
    this.host.link.send({ ...this.outgoing, expectsReply: true }, (error) => {
      if (this.hasEnded) return;
      // After a time-out only the segments' acknowledgment may be lost, and the reply still come.
      const mayHaveArrived = error === undefined || error.code === "timeout";
      const mayPass = mayHaveArrived || ["busy", "radio", "refused"].includes(error.code);
      if (mayPass && this.retries-- > 0) this.retry.start(this.retryIntervalMs);
      else if (!mayHaveArrived) this.end(error);
    });
  }
}
