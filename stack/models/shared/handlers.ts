/** The rows that most models' tables are made of. They are built once, not for each model. */

import type { ClientModel } from "../../access/client-model.ts";
import type { Message } from "../../access/codec/message.ts";
import { type Handler, on } from "../../access/definition.ts";
import type { Model } from "../../access/model.ts";
import type { MessageContext } from "../../core/link.ts";
import type { Signal } from "../../core/support/signal.ts";

/** A status that has arrived, asked for or published. */
export interface Heard<Status> {
  readonly status: Status;
  readonly context: MessageContext;
}

/** A request and its reply. `respond` gives nothing for a request that is to be ignored. */
/* @__NO_SIDE_EFFECTS__ */
export function onRequest<M extends Model, Fields, Status>(
  ...parameters: [
    request: Message<Fields>,
    status: Message<Status>,
    respond: (model: M, fields: Fields) => NoInfer<Status> | undefined,
  ]
): Handler<M> {
  const [request, status, respond] = parameters;
  return on(request, (model, fields, context) => {
    const result = respond(model, fields);
    if (result !== undefined) model.reply(context, status, result);
  });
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

/** The same for a Set whose answer depends on its fields, or that may be ignored. */
/* @__NO_SIDE_EFFECTS__ */
export function onSetRequests<M extends Model, Fields, Status>(
  acknowledged: Message<Fields>,
  unacknowledged: Message<Fields>,
  status: Message<Status>,
  set: (model: M, fields: Fields) => NoInfer<Status> | undefined,
): Handler<M>[] {
  return [onRequest(acknowledged, status, set), on(unacknowledged, set)];
}

/** A status that resolves a client's request, and that the app hears of in any case. */
/* @__NO_SIDE_EFFECTS__ */
export function announces<Client extends ClientModel, Status>(
  ...parameters: [
    message: Message<Status>,
    signalOf: (client: Client) => Signal<Heard<NoInfer<Status>>>,
  ]
): Handler<Client> {
  const [message, signalOf] = parameters;
  return on(message, (client, status, context) => {
    client.settle(message, status, context);
    signalOf(client).emit({ status, context });
  });
}
