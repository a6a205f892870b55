/** The Configuration Server's rows for models and their states (Mesh Protocol 4.4.1.2.2, 7, 8, 11). */

import type { FieldsOf } from "../../access/codec/message.ts";
import { compositionPages, nearestPage } from "../../access/composition-pages.ts";
import type { ModelIdentifier } from "../../access/composition.ts";
import type { Handler } from "../../access/definition.ts";
import { addressOf } from "../../access/destination.ts";
import type { Model } from "../../access/model.ts";
import type { AccessNode } from "../../access/access-node.ts";
import type { PublicationState } from "../../access/publication.ts";
import { UNASSIGNED_ADDRESS } from "../../core/address.ts";
import { FeatureBit } from "../../core/features.ts";
import { type Destination, MAXIMUM_ACCESS_PAYLOAD } from "../../core/link.ts";
import { concatBytes } from "../../core/support/bytes.ts";
import { Status } from "../../core/support/status.ts";
import { answer, type NodeServer } from "./answer.ts";
import * as messages from "./configuration-messages.ts";

/** What the opcode and the page number leave of a message. */
const LONGEST_PAGE = MAXIMUM_ACCESS_PAYLOAD - 2;

interface Target {
  readonly elementAddress: number;
  readonly model: ModelIdentifier;
}

interface SubscriptionChange extends Target {
  readonly address?: number;
  readonly label?: Uint8Array;
}

const NO_PUBLICATION: PublicationState = Object.freeze({
  destination: UNASSIGNED_ADDRESS,
  appKeyIndex: 0,
  friendshipCredentials: false,
  ttl: 0,
  periodSteps: 0,
  periodResolution: 0,
  retransmitCount: 0,
  retransmitIntervalSteps: 0,
});

/** Acts on the model that a request names, or tells why there is none. */
function withModel(node: AccessNode, target: Target, act: (model: Model) => Status): Status {
  const elementIndex = target.elementAddress - node.address;
  // Elements that came with an update have no address before the next term.
  const hasAddress = elementIndex < (node.term?.elementCount ?? Infinity);
  const element = hasAddress ? node.elements[elementIndex] : undefined;
  if (element === undefined) return Status.InvalidAddress;
  const { id, companyId } = target.model;
  const model = element.models.find((model) => model.id === id && model.companyId === companyId);
  return model === undefined ? Status.InvalidModel : act(model);
}

function toAddress(node: AccessNode, destination: Destination): number {
  return addressOf(node.environment.crypto, destination);
}

function listBindings(
  node: AccessNode,
  target: Target,
): FieldsOf<typeof messages.ConfigSigModelAppList> {
  let appKeyIndexes: number[] = [];
  const status = withModel(node, target, (model) => {
    appKeyIndexes = model.bindings.list();
    return Status.Success;
  });
  return { status, ...target, appKeyIndexes };
}

/** For a Get, and for a Set, which has a destination. An error has zeros for the state. */
function publication(
  node: AccessNode,
  request: Target | (Target & PublicationState),
): FieldsOf<typeof messages.ConfigModelPublicationStatus> {
  let state = NO_PUBLICATION;
  const status = withModel(node, request, (model) => {
    if (!model.canPublish) return Status.InvalidPublishParameters;
    const status = "destination" in request ? setPublication(node, model, request) : Status.Success;
    if (status === Status.Success) state = model.usedPublication?.get() ?? NO_PUBLICATION;
    return status;
  });
  return { status, ...request, ...state, destination: toAddress(node, state.destination) };
}

function setPublication(node: AccessNode, model: Model, state: PublicationState): Status {
  const lacksFeature =
    state.friendshipCredentials && (node.composition.features & FeatureBit.LowPower) === 0;
  if (!lacksFeature || state.destination === UNASSIGNED_ADDRESS)
    return model.publication.set(state);
  // The conditions count in the order of table 4.313 (4.1.3).
  const isBound = model.bindings.list().includes(state.appKeyIndex);
  return isBound ? Status.FeatureNotSupported : Status.InvalidAppKeyIndex;
}

function changeSubscriptions(
  node: AccessNode,
  request: SubscriptionChange,
  change: "add" | "delete" | "overwrite" | "deleteAll",
): FieldsOf<typeof messages.ConfigModelSubscriptionStatus> {
  const destination = request.label ?? request.address ?? UNASSIGNED_ADDRESS;
  const status = withModel(node, request, (model) =>
    model.canSubscribe ? model.subscriptions[change](destination) : Status.NotASubscribeModel,
  );
  return { status, ...request, address: toAddress(node, destination) };
}

const add = (node: AccessNode, request: SubscriptionChange) =>
  changeSubscriptions(node, request, "add");
const remove = (node: AccessNode, request: SubscriptionChange) =>
  changeSubscriptions(node, request, "delete");
const overwrite = (node: AccessNode, request: SubscriptionChange) =>
  changeSubscriptions(node, request, "overwrite");

function listSubscriptions(
  node: AccessNode,
  target: Target,
): FieldsOf<typeof messages.ConfigSigModelSubscriptionList> {
  let addresses: number[] = [];
  const status = withModel(node, target, (model) => {
    if (!model.canSubscribe) return Status.NotASubscribeModel;
    addresses = model.subscriptions.list().map((destination) => toAddress(node, destination));
    return Status.Success;
  });
  return { status, ...target, addresses };
}

/** As many whole elements as fit (4.4.1.2.2). */
function compositionStatus(
  node: AccessNode,
  request: { page: number },
): { page: number; data: Uint8Array } {
  const { page, parts } = nearestPage(compositionPages(node), request.page);
  let size = 0;
  return {
    page,
    data: concatBytes(...parts.filter((part) => (size += part.length) <= LONGEST_PAGE)),
  };
}

export const MODEL_HANDLERS: readonly Handler<NodeServer<AccessNode>>[] = Object.freeze([
  answer(
    messages.ConfigCompositionDataGet,
    messages.ConfigCompositionDataStatus,
    compositionStatus,
  ),

  answer(messages.ConfigModelAppBind, messages.ConfigModelAppStatus, (node, request) => ({
    status: withModel(node, request, (model) => model.bindings.add(request.appKeyIndex)),
    ...request,
  })),
  answer(messages.ConfigModelAppUnbind, messages.ConfigModelAppStatus, (node, request) => ({
    status: withModel(node, request, (model) => model.bindings.delete(request.appKeyIndex)),
    ...request,
  })),
  answer(messages.ConfigSigModelAppGet, messages.ConfigSigModelAppList, listBindings),
  answer(messages.ConfigVendorModelAppGet, messages.ConfigVendorModelAppList, listBindings),

  answer(messages.ConfigModelPublicationGet, messages.ConfigModelPublicationStatus, publication),
  answer(messages.ConfigModelPublicationSet, messages.ConfigModelPublicationStatus, publication),
  answer(
    messages.ConfigModelPublicationVirtualAddressSet,
    messages.ConfigModelPublicationStatus,
    publication,
  ),

  answer(messages.ConfigModelSubscriptionAdd, messages.ConfigModelSubscriptionStatus, add),
  answer(
    messages.ConfigModelSubscriptionVirtualAddressAdd,
    messages.ConfigModelSubscriptionStatus,
    add,
  ),
  answer(messages.ConfigModelSubscriptionDelete, messages.ConfigModelSubscriptionStatus, remove),
  answer(
    messages.ConfigModelSubscriptionVirtualAddressDelete,
    messages.ConfigModelSubscriptionStatus,
    remove,
  ),
  answer(
    messages.ConfigModelSubscriptionOverwrite,
    messages.ConfigModelSubscriptionStatus,
    overwrite,
  ),
  answer(
    messages.ConfigModelSubscriptionVirtualAddressOverwrite,
    messages.ConfigModelSubscriptionStatus,
    overwrite,
  ),
  answer(
    messages.ConfigModelSubscriptionDeleteAll,
    messages.ConfigModelSubscriptionStatus,
    (node, request) => changeSubscriptions(node, request, "deleteAll"),
  ),
  answer(
    messages.ConfigSigModelSubscriptionGet,
    messages.ConfigSigModelSubscriptionList,
    listSubscriptions,
  ),
  answer(
    messages.ConfigVendorModelSubscriptionGet,
    messages.ConfigVendorModelSubscriptionList,
    listSubscriptions,
  ),
]);
