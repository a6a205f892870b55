import type { RequestOptions } from "../../access/client-model.ts";
import type { FieldsOf } from "../../access/codec/message.ts";
import { defineModel, on } from "../../access/definition.ts";
import { formatAddress } from "../../core/address.ts";
import {
  type Destination,
  MAXIMUM_ACCESS_PAYLOAD,
  type MessageContext,
  type OutgoingMessage,
  type SendOptions,
} from "../../core/link.ts";
import { checkRange, MeshError } from "../../core/support/errors.ts";
import { PrimaryClient } from "../shared/primary-element.ts";
import { AggregatorStatus, itemSize } from "./aggregator-items.ts";
import { OpcodesAggregatorSequence, OpcodesAggregatorStatus } from "./aggregator-messages.ts";
import { Call } from "./call.ts";

/** The calls choose the key. */
type Options = Omit<RequestOptions, "appKeyIndex">;
type Results<Calls> = { -readonly [Index in keyof Calls]: Awaited<Calls[Index]> };
type StatusFields = FieldsOf<typeof OpcodesAggregatorStatus>;

/** What the opcode and the element's address leave of a message. */
const ROOM_FOR_ITEMS = MAXIMUM_ACCESS_PAYLOAD - 4;

/** Sends the calls of the node's other clients together (Mesh Protocol 4.4.20). */
export class OpcodesAggregatorClient extends PrimaryClient {
  constructor() {
    super(definition);
  }

  /**
   * Sends the client calls that `makeCalls` makes to the node at `address`, in order, in as few
   * sequences as their elements, keys and sizes allow. Each call's promise settles by itself. This
   * one waits for those that `makeCalls` returns, and gives their results or the first failure.
   */
  async aggregate<const Calls extends readonly unknown[]>(
    address: number,
    makeCalls: () => Calls,
    options: Options = {},
  ): Promise<Results<Calls>> {
    checkRange("The node's address", address, 1, 0x7fff);
    const { host } = this;
    if (host.collect !== undefined) {
      throw new MeshError("invalid-argument", "A sequence cannot be part of another");
    }
    const calls: Call[] = [];
    host.collect = (outgoing, request, resolve, reject) => {
      const { destination } = outgoing;
      if (
        typeof destination === "number" &&
        destination >= address &&
        destination < Math.min(address + 255, 0x8000)
      ) {
        return void calls.push(new Call(outgoing, request, resolve, reject));
      }
      reject(
        new MeshError(
          "invalid-argument",
          `The call is not to an element of ${formatAddress(address)}`,
        ),
      );
    };
    // After an exception nothing is sent, and the calls stay open: nobody may be there to catch.
    let promises;
    try {
      promises = makeCalls();
    } finally {
      host.collect = undefined;
    }
    if (!Array.isArray(promises)) {
      throw new MeshError("invalid-argument", "makeCalls must return an array of client calls");
    }
    await Promise.all([Promise.allSettled(promises), this.sendAll(address, calls, options)]);
    return Promise.all(promises) as Promise<Results<Calls>>;
  }

  /**
   * It takes device keys, but can be bound to app keys too.
   * @internal
   */
  override get usesDeviceKey(): boolean {
    return false;
  }

  /** @internal */
  override address(
    destination: Destination | undefined,
    payload: Uint8Array,
    options: SendOptions,
  ): OutgoingMessage | MeshError {
    const { appKeyIndex = 0, netKeyIndex, ttl, segmented, longMic } = options;
    if (appKeyIndex >= 0 || destination === undefined)
      return super.address(destination, payload, options);
    return {
      elementIndex: 0,
      destination,
      appKeyIndex,
      netKeyIndex,
      ttl,
      segmented,
      longMic,
      payload,
    };
  }

  /** Takes the calls off the list as they are settled. A failed sequence fails all that remain. */
  private async sendAll(address: number, calls: Call[], options: Options): Promise<void> {
    try {
      while (calls.length > 0) {
        const sequence = nextSequence(calls, ROOM_FOR_ITEMS - (options.longMic ? 4 : 0));
        if (sequence.length === 1) await calls.shift()!.sendAlone(this.host.link, options);
        else await this.sendSequence(address, sequence, calls, options);
      }
    } catch (error) {
      for (const call of calls) call.reject(error);
    }
  }

  private async sendSequence(
    address: number,
    sequence: Call[],
    calls: Call[],
    options: Options,
  ): Promise<void> {
    const { destination, appKeyIndex, netKeyIndex, ttl } = sequence[0].outgoing;
    const elementAddress = destination as number;
    const fields = { elementAddress, items: sequence.map((call) => call.outgoing.payload) };
    const { status, items, context } = (await this.request(
      address,
      OpcodesAggregatorSequence,
      fields,
      OpcodesAggregatorStatus,
      {
        ttl,
        ...options,
        appKeyIndex,
        netKeyIndex: netKeyIndex ?? options.netKeyIndex,
        matches: (reply) => reply.elementAddress === elementAddress && answers(reply, sequence),
      },
    )) as StatusFields & { context: MessageContext };
    for (const item of items)
      this.deliver(calls.shift()!, item, { ...context, source: elementAddress });
    if (status === AggregatorStatus.Success) return;
    if (status !== AggregatorStatus.ResponseOverflow) throw refusal(address, status);

    // The next call was carried out, but its reply did not fit. To ask again is to retry it.
    const { request } = calls[0];
    if (request === undefined) calls.shift()!.resolve();
    else if ((options.retries ?? request.options.retries) === 0) throw refusal(address, status);
    else if (items.length === 0) await calls.shift()!.sendAlone(this.host.link, options);
  }

  private deliver(call: Call, item: Uint8Array, context: MessageContext): void {
    if (call.request === undefined) return call.resolve();
    if (item.length === 0) {
      const problem = `Element ${formatAddress(context.source)} gave no reply within the sequence`;
      return call.reject(new MeshError("refused", problem));
    }
    call.resolve(call.decode(item));
    // The client hears the reply as it does any other, for its signals.
    const { link } = this.host;
    this.host.receive(item, { ...context, destination: link.address + call.outgoing.elementIndex });
  }
}

/** The first call, and those after it that can share its message. */
function nextSequence(calls: readonly Call[], room: number): Call[] {
  const end = calls.findIndex(
    (call) => !call.goesWith(calls[0]) || (room -= itemSize(call.outgoing.payload)) < 0,
  );
  return calls.slice(0, end < 0 ? calls.length : Math.max(end, 1));
}

/** A status has no number, so only its items tell it from a late one for an earlier sequence. */
function answers({ status, items }: StatusFields, sequence: readonly Call[]): boolean {
  const hasRightLength =
    status === AggregatorStatus.Success
      ? items.length === sequence.length
      : items.length < sequence.length;
  return hasRightLength && items.every((item, index) => sequence[index].accepts(item));
}

function refusal(address: number, status: number): MeshError {
  const name = Object.keys(AggregatorStatus)[status] ?? `status ${status}`;
  return new MeshError("refused", `Node ${formatAddress(address)} stopped the sequence: ${name}`);
}

const definition = defineModel<OpcodesAggregatorClient>({
  id: 0x0011,
  deviceKey: "client",
  handlers: [
    on(OpcodesAggregatorStatus, (client, status, context) => {
      // The items are delivered as having come the way that the status did.
      const arrival = { ...status, context };
      client.settle(OpcodesAggregatorStatus, arrival, context);
    }),
  ],
});
