/** How the Configuration Client tells which reply answers which request (Mesh Protocol 4.4.2.2). */

import { type ClientModel, expects, type RequestExpectation } from "../../access/client-model.ts";
import type { Message } from "../../access/codec/message.ts";
import type { ModelIdentifier } from "../../access/composition.ts";
import { defineModel } from "../../access/definition.ts";
import { addressOf } from "../../access/destination.ts";
import { UNASSIGNED_ADDRESS } from "../../core/address.ts";
import type { Destination } from "../../core/link.ts";
import { checkRange } from "../../core/support/errors.ts";
import { Status } from "../../core/support/status.ts";
import * as messages from "./configuration-messages.ts";
import { StatusError } from "./status-error.ts";

/** The fields of requests and replies that say what they are about. */
interface Subject {
  readonly status?: number;
  readonly page?: number;
  readonly netKeyIndex?: number;
  readonly appKeyIndex?: number;
  readonly lpnAddress?: number;
  readonly elementAddress?: number;
  readonly model?: ModelIdentifier;
  readonly address?: number;
  readonly label?: Uint8Array;
  readonly destination?: Destination;
  readonly source?: number;
  readonly periodLog?: number;
}

/** Sends a request, and gives its reply less the status, which must be Success. */
export async function ask<Request extends object, Reply extends object>(
  client: ClientModel,
  address: number,
  request: Message<Request>,
  fields: NoInfer<Request>,
  reply: Message<Reply>,
  options: RequestExpectation<NoInfer<Reply>> | undefined,
): Promise<Omit<Reply, "status">> {
  checkRange("The node's address", address, 1, 0x7fff);
  const answer: Reply & Subject = await client.request(address, request, fields, reply, {
    ...options,
    matches: (answer) => answers(client, answer, fields) && (options?.matches?.(answer) ?? true),
  });
  const { status = Status.Success, ...values } = answer;
  if (status !== Status.Success) throw new StatusError(address, status);
  client.host.onConfigured?.(address, reply, answer, request, fields);
  return values;
}

function answers(client: ClientModel, reply: Subject, request: Subject): boolean {
  const { crypto } = client.host.environment;
  const repeats = (name: keyof Subject): boolean =>
    request[name] === undefined || reply[name] === request[name];
  const isSameModel =
    repeats("elementAddress") &&
    reply.model?.id === request.model?.id &&
    reply.model?.companyId === request.model?.companyId;
  if (!isSameModel) return false;
  if (request.destination !== undefined) {
    // Neither a refusal nor the end of a heartbeat subscription need repeat the destination.
    const { source, periodLog } = request;
    const endsSubscription = source !== undefined && (source === 0 || periodLog === 0);
    if (reply.status !== Status.Success || endsSubscription) return true;
    return reply.destination === addressOf(crypto, request.destination);
  }
  if (reply.address !== undefined) {
    return (
      reply.address === addressOf(crypto, request.label ?? request.address ?? UNASSIGNED_ADDRESS)
    );
  }
  if (reply.page !== undefined) return reply.page <= request.page!;
  return repeats("netKeyIndex") && repeats("appKeyIndex") && repeats("lpnAddress");
}

export const definition = defineModel<ClientModel>({
  id: 0x0001,
  deviceKey: "client",
  handlers: [
    expects(messages.ConfigBeaconStatus),
    expects(messages.ConfigCompositionDataStatus),
    expects(messages.ConfigDefaultTtlStatus),
    expects(messages.ConfigNetworkTransmitStatus),
    expects(messages.ConfigNodeResetStatus),
    expects(messages.ConfigRelayStatus),
    expects(messages.ConfigGattProxyStatus),
    expects(messages.ConfigNodeIdentityStatus),
    expects(messages.ConfigFriendStatus),
    expects(messages.ConfigLowPowerNodePollTimeoutStatus),
    expects(messages.ConfigNetKeyStatus),
    expects(messages.ConfigNetKeyList),
    expects(messages.ConfigAppKeyStatus),
    expects(messages.ConfigAppKeyList),
    expects(messages.ConfigKeyRefreshPhaseStatus),
    expects(messages.ConfigModelAppStatus),
    expects(messages.ConfigSigModelAppList),
    expects(messages.ConfigVendorModelAppList),
    expects(messages.ConfigModelPublicationStatus),
    expects(messages.ConfigModelSubscriptionStatus),
    expects(messages.ConfigSigModelSubscriptionList),
    expects(messages.ConfigVendorModelSubscriptionList),
    expects(messages.ConfigHeartbeatPublicationStatus),
    expects(messages.ConfigHeartbeatSubscriptionStatus),
  ],
});
