/** The rows that most servers' tables are made of. They are built once, not for each model. */

import type { Message } from "../../access/codec/message.ts";
import { type Handler, on } from "../../access/definition.ts";
import type { Model } from "../../access/model.ts";
import type { MessageContext } from "../../core/link.ts";

/** Answers a Get. */
/* @__NO_SIDE_EFFECTS__ */
export function onGet<M extends Model, Status>(
  ...parameters: [get: Message<object>, status: Message<Status>, read: (model: M) => Status]
): Handler<M> {
  const [get, status, read] = parameters;
  return on(get, (model: M, _, context) => model.reply(context, status, read(model)));
}

/** Applies a Set and its unacknowledged twin, and answers the first. */
/* @__NO_SIDE_EFFECTS__ */
export function onSet<M extends Model, Values, Status>(
  ...parameters: [
    set: Message<Values>,
    setUnacknowledged: Message<Values>,
    apply: (model: M, fields: Values, context: MessageContext) => void,
    status: Message<Status>,
    read: (model: M) => Status,
  ]
): Handler<M>[] {
  const [set, setUnacknowledged, apply, status, read] = parameters;
  return [
    on(set, (model: M, fields, context) => {
      apply(model, fields, context);
      model.reply(context, status, read(model));
    }),
    on(setUnacknowledged, apply),
  ];
}
