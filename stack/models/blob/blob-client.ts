import { ClientModel, expects, type RequestOptions } from "../../access/client-model.ts";
import type { FieldsOf, Message } from "../../access/codec/message.ts";
import { defineModel } from "../../access/definition.ts";
import type { MessageContext } from "../../core/link.ts";
import { MeshError } from "../../core/support/errors.ts";
import { BlobPhase, BlobStatus } from "./blob-codes.ts";
import * as messages from "./blob-messages.ts";
import { BlobSender, type SenderOptions } from "./blob-sender.ts";
import { SendBudget } from "./send-budget.ts";
import { Receiver, Session, type SessionOptions } from "./session.ts";
import type { BlobSource } from "./streams.ts";

export interface BlobTransferOptions extends SessionOptions, SenderOptions {
  /** The addresses of the elements that have the BLOB Transfer Server. */
  readonly targets: readonly number[];
}

export interface BlobResult {
  readonly address: number;
  readonly outcome: "done" | "refused" | "timeout";
  /** The `BlobStatus` that it refused with. */
  readonly status: number;
}

/** Sends a BLOB to many servers at once. It runs one procedure at a time. */
export class BlobTransferClient extends ClientModel {
  private session: Pick<Session, "hear"> | undefined;
  private budget: SendBudget | undefined;

  constructor() {
    super(definition);
  }

  /** To suspend the transfer, cancel its `signal`. To resume, call again with the same `blobId`. */
  async transfer(source: BlobSource, options: BlobTransferOptions): Promise<BlobResult[]> {
    const receivers = options.targets.map((address) => new Receiver(address));
    await this.run(receivers, options, (session) =>
      new BlobSender(session, this, source, options).send(receivers),
    );
    return receivers.map(resultOf);
  }

  /** Makes the targets forget a transfer. */
  async cancel(options: BlobTransferOptions): Promise<BlobResult[]> {
    const receivers = options.targets.map((address) => new Receiver(address));
    await this.run(receivers, options, (session) =>
      session.ask(receivers, {
        model: this,
        payload: messages.BlobTransferCancel.encode(options),
        reply: messages.BlobTransferStatus,
        accept(receiver, { status, phase }) {
          if (status !== BlobStatus.Success) receiver.refuseTransfer(status);
          return !receiver.isActive || phase === BlobPhase.Inactive;
        },
      }),
    );
    return receivers.map(resultOf);
  }

  getInformation(
    address: number,
    options?: RequestOptions,
  ): Promise<FieldsOf<typeof messages.BlobInformationStatus>> {
    const reply = messages.BlobInformationStatus;
    return this.request(address, messages.BlobInformationGet, {}, reply, options);
  }

  getTransfer(
    address: number,
    options?: RequestOptions,
  ): Promise<FieldsOf<typeof messages.BlobTransferStatus>> {
    return this.request(
      address,
      messages.BlobTransferGet,
      {},
      messages.BlobTransferStatus,
      options,
    );
  }

  /** @internal */
  override settle<Reply>(message: Message<Reply>, fields: Reply, context: MessageContext): boolean {
    this.session?.hear(message, fields, context);
    return super.settle(message, fields, context);
  }

  /**
   * Also for the models that extend this one, which pass their replies to `settle`.
   * @internal
   */
  async run<R extends Receiver>(
    receivers: readonly R[],
    options: SessionOptions,
    procedure: (session: Session<R>) => Promise<void>,
  ): Promise<void> {
    if (this.session !== undefined) throw new MeshError("busy", "Another transfer is under way");
    this.budget ??= new SendBudget(this.host.environment);
    this.budget.begin();
    const session = (this.session = new Session(this, this.budget, receivers, options));
    try {
      await procedure(session);
    } finally {
      this.session = undefined;
    }
  }
}

function resultOf({ address, failure, transferStatus }: Receiver): BlobResult {
  return { address, outcome: failure ?? "done", status: transferStatus };
}

const definition = defineModel({
  id: 0x1401,
  handlers: [
    expects(messages.BlobInformationStatus),
    expects(messages.BlobTransferStatus),
    expects(messages.BlobBlockStatus),
    expects(messages.BlobPartialBlockReport),
  ],
});
