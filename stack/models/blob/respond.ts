import type { Message } from "../../access/codec/message.ts";
import type { Model } from "../../access/model.ts";
import type { MessageContext } from "../../core/link.ts";
import type { Completion } from "../../core/support/errors.ts";
import { USE_DEFAULT_TTL } from "./blob-codes.ts";

/**
 * Like `Model.reply`, but with the TTL that the client chose for the transfer. More will follow,
 * so a Low Power node polls soon after it.
 */
export function respond<Values>(
  model: Model,
  context: MessageContext,
  ttl: number | undefined,
  message: Message<Values>,
  fields: Values,
  done?: Completion,
): void {
  const reply = {
    elementIndex: model.elementIndex,
    destination: context.source,
    appKeyIndex: context.appKeyIndex,
    ttl: ttl === USE_DEFAULT_TTL ? undefined : ttl,
    expectsReply: true,
    payload: message.encode(fields),
  };
  model.host.replies.add(reply, context, done);
}
