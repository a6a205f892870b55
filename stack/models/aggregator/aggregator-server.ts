import { type FieldsOf, readOpcode } from "../../access/codec/message.ts";
import { defineModel, on } from "../../access/definition.ts";
import { MAXIMUM_ACCESS_PAYLOAD, type MessageContext } from "../../core/link.ts";
import type { Completion } from "../../core/support/errors.ts";
import { PrimaryServer } from "../shared/primary-element.ts";
import { AggregatorStatus, itemSize } from "./aggregator-items.ts";
import { OpcodesAggregatorSequence, OpcodesAggregatorStatus } from "./aggregator-messages.ts";

/** What the opcode, the status and the element's address leave of a message. */
const ROOM_FOR_RESULTS = MAXIMUM_ACCESS_PAYLOAD - 5;

/** Gives the messages of a sequence to an element, and its replies back as one (4.4.19). */
export class OpcodesAggregatorServer extends PrimaryServer {
  constructor() {
    super(definition);
  }

  /**
   * It takes the device key, but can be bound to app keys too.
   * @internal
   */
  override get usesDeviceKey(): boolean {
    return false;
  }

  /** @internal */
  receiveSequence(
    { elementAddress, items }: FieldsOf<typeof OpcodesAggregatorSequence>,
    context: MessageContext,
  ): void {
    const { replies, environment } = this.host;
    // Sequences inside sequences could nest deeply enough to exhaust a board's stack.
    if (replies.divert !== undefined) return void environment.counters.malformed++;
    const results: Uint8Array[] = [];
    const completions: Completion[] = [];
    const itemContext = { ...context, destination: elementAddress, label: undefined };
    let status: number = AggregatorStatus.Success;
    if (!this.node.core.identity.owns(elementAddress)) status = AggregatorStatus.InvalidAddress;
    let room = ROOM_FOR_RESULTS;
    for (let index = 0; status === AggregatorStatus.Success && index < items.length; index++) {
      const result = this.process(items[index], itemContext, completions);
      if (typeof result === "number") status = result;
      else if ((room -= itemSize(result)) < 0) status = AggregatorStatus.ResponseOverflow;
      else results.push(result);
      // The item has made the app reset or suspend the node.
      if (!this.host.isRunning) break;
    }
    // Config Node Reset, for one, waits for its reply to leave.
    const done: Completion = (error) =>
      completions.forEach((each) => this.guard(() => each(error)));
    this.reply(
      context,
      OpcodesAggregatorStatus,
      { status, elementAddress, items: results },
      { done },
    );
  }

  /** Gives the item's reply, which may be empty, or an error of table 4.375. */
  private process(
    item: Uint8Array,
    context: MessageContext,
    completions: Completion[],
  ): Uint8Array | number {
    const { host } = this;
    const opcode = readOpcode(item);
    const { models } = this.node.elements[context.destination - host.link.address];
    if (!models.some((model) => model.definition.handlers[opcode]))
      return AggregatorStatus.WrongOpCode;

    let reply: Uint8Array | undefined;
    host.replies.divert = (message, request, done) => {
      if (request !== context) return false;
      reply ??= message.payload;
      if (done !== undefined) completions.push(done);
      return true;
    };
    // The access layer and the models tell why they drop a message by what they count.
    const { counters } = host.environment;
    const { unhandled, malformed } = counters;
    host.receive(item, context);
    host.replies.divert = undefined;
    if (counters.unhandled !== unhandled) return AggregatorStatus.WrongAccessKey;
    if (reply !== undefined) return reply;
    return counters.malformed === malformed
      ? new Uint8Array(0)
      : AggregatorStatus.MessageNotUnderstood;
  }
}

const definition = defineModel<OpcodesAggregatorServer>({
  id: 0x0010,
  deviceKey: "server",
  handlers: [
    on(OpcodesAggregatorSequence, (server, fields, context) =>
      server.receiveSequence(fields, context),
    ),
  ],
});
