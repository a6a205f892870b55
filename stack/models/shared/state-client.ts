import { ClientModel, type RequestOptions } from "../../access/client-model.ts";
import type { FieldsOf, Message } from "../../access/codec/message.ts";
import type { Handler } from "../../access/definition.ts";
import type { Destination, SendOptions } from "../../core/link.ts";
import { MeshError } from "../../core/support/errors.ts";
import { Signal } from "../../core/support/signal.ts";
import { announces, type Heard } from "./handlers.ts";
import type { TransitionOptions } from "./transition-fields.ts";

interface TransactionOptions extends TransitionOptions {
  /** Keeps the TID of the client's last Set, so that a server that has heard that one ignores it. */
  readonly continues?: boolean;
}

/** What a caller gives for a Set message: the client adds the transaction identifier. */
export type ChangeOf<M> =
  FieldsOf<M> extends { tid: number }
    ? Omit<FieldsOf<M>, "tid" | keyof TransitionOptions> & TransactionOptions
    : FieldsOf<M>;

interface Transactor extends ClientModel {
  /** @internal */
  transaction(change: object): object;
}

/** The base of the clients whose Set messages are transactions. */
export class TransactionClient<Status> extends ClientModel {
  /** Every status of the model's main state that arrives, asked for or published. */
  readonly onStatus = new Signal<Heard<Status>>(this);
  private tid = 0;

  /** A random start, so that the first Set after a quick restart is not taken for a repeat. */
  protected override onAttach(): void {
    this.tid = this.host.environment.jitter(0, 255);
  }

  /** @internal */
  transaction(change: TransactionOptions): object {
    if (!change.continues) this.tid = (this.tid + 1) & 0xff;
    const transitionTimeMs =
      change.transitionTimeMs ?? (change.delayMs === undefined ? undefined : 0);
    return { ...change, transitionTimeMs, tid: this.tid };
  }
}

/** The row of a client's table for the status that `onStatus` tells of. */
/* @__NO_SIDE_EFFECTS__ */
export function reports<Status>(
  ...parameters: [message: Message<Status>]
): Handler<TransactionClient<Status>> {
  const [message] = parameters;
  return announces(message, (client: TransactionClient<Status>) => client.onStatus);
}

/** One thing that a client can change. No destination means the publication's. */
export class Command<Change, Status> {
  /** @internal */
  constructor(
    /** @internal */
    protected readonly client: Transactor,
    private readonly setMessage: Message<object>,
    private readonly setUnacknowledgedMessage: Message<object>,
    /** @internal */
    protected readonly statusMessage: Message<Status>,
    /** The names of the status codes from 1 on, if the reply has one. */
    private readonly refusals?: readonly string[],
  ) {}

  async set(
    destination: Destination | undefined,
    change: Change,
    options?: RequestOptions,
  ): Promise<Status> {
    const { client, setMessage, statusMessage, refusals } = this;
    const fields = client.transaction(change as object);
    const reply = await client.request(destination, setMessage, fields, statusMessage, options);
    const code = refusals && (reply as { status: number }).status;
    if (!code) return reply;
    const reason = refusals[code - 1] ?? `status code ${code}`;
    throw new MeshError("refused", `The server refused the request: ${reason}`);
  }

  setUnacknowledged(
    destination: Destination | undefined,
    change: Change,
    options?: SendOptions,
  ): Promise<void> {
    const fields = this.client.transaction(change as object);
    return this.client.send(destination, this.setUnacknowledgedMessage, fields, options);
  }
}

/** A state of a server, as a client reads and changes it. It holds no data, so is made on demand. */
export class RemoteState<Change, Status> extends Command<Change, Status> {
  /** @internal */
  constructor(
    client: Transactor,
    private readonly getMessage: Message<object>,
    set: Message<object>,
    setUnacknowledged: Message<object>,
    status: Message<Status>,
    refusals?: readonly string[],
  ) {
    super(client, set, setUnacknowledged, status, refusals);
  }

  get(destination?: Destination, options?: RequestOptions): Promise<Status> {
    return this.client.request(destination, this.getMessage, {}, this.statusMessage, options);
  }
}

/** The remote state of a Set and a Status message. */
export type Remote<Set, Status> = RemoteState<ChangeOf<Set>, FieldsOf<Status>>;

/** Mesh Model 7.2 */
export const RANGE_REFUSALS = Object.freeze(["Cannot Set Range Min", "Cannot Set Range Max"]);

/** A client with a main state. No destination means the publication's. */
export abstract class StateClient<Set, Status> extends TransactionClient<FieldsOf<Status>> {
  /** @internal */
  protected abstract get main(): Remote<Set, Status>;

  get(destination?: Destination, options?: RequestOptions): Promise<FieldsOf<Status>> {
    return this.main.get(destination, options);
  }

  set(
    destination: Destination | undefined,
    change: ChangeOf<Set>,
    options?: RequestOptions,
  ): Promise<FieldsOf<Status>> {
    return this.main.set(destination, change, options);
  }

  setUnacknowledged(
    destination: Destination | undefined,
    change: ChangeOf<Set>,
    options?: SendOptions,
  ): Promise<void> {
    return this.main.setUnacknowledged(destination, change, options);
  }
}
