import type { PublicationState } from "../../access/publication.ts";
import type { Destination } from "../../core/link.ts";
import type {
  ConfigurationClient,
  RemoteModel,
} from "../../models/foundation/configuration-client.ts";
import type { Command, Entries } from "../command.ts";
import { formatIdentifiers } from "../format.ts";
import { appKeyIndex, identifier, unicast, uuid } from "../mesh-parameters.ts";
import {
  allOrNone,
  integer,
  multiple,
  onOff,
  optional,
  type Parameter,
  parseInteger,
  type Values,
  word,
} from "../parameter.ts";
import { named, requestsOf } from "../request.ts";

function modelAt(elementAddress: number, id: number, companyId?: number): RemoteModel {
  return { elementAddress, id, companyId };
}

function publicationParameters() {
  const ttl = word(
    "TTL",
    "a number from 0 to 127, or 255 for the Default TTL",
    (text) => parseInteger(text, 0, 127) ?? parseInteger(text, 255, 255),
  );
  return [
    appKeyIndex(),
    onOff("Cred"),
    ttl,
    integer("PerRes", 0, 3, "a step of 100 ms, 1 s, 10 s or 10 minutes"),
    integer("PerSteps", 0, 63),
    integer("Count", 0, 7),
    multiple("Int(ms)", 0, 1600, 50),
  ] as const;
}

/** Undefined, for the unassigned address, ends the publication. */
function toPublication(
  destination: Destination,
  values: Values<ReturnType<typeof publicationParameters>>,
): PublicationState | undefined {
  if (destination === 0) return undefined;
  const [appKeyIndex, friendshipCredentials, ttl, periodResolution, periodSteps] = values;
  return {
    destination,
    appKeyIndex,
    friendshipCredentials,
    ttl,
    periodResolution,
    periodSteps,
    retransmitCount: values[5],
    retransmitIntervalSteps: Math.max(values[6] / 50 - 1, 0),
  };
}

export function modelCommands(): Entries {
  const request = requestsOf<ConfigurationClient>(0x0001);
  const element = unicast("ElemAddr");
  const model = [identifier("MID"), optional(identifier("CID"))] as const;
  const binding = (summary: string, method: "modelAppBind" | "modelAppUnbind"): Command =>
    request(
      summary,
      [unicast(), appKeyIndex(), ...model],
      ({ client, address, how }, at, key, ...id) =>
        client[method](address, modelAt(at, ...id), key, how),
    );
  const subscription = (name: string, summary: string, change: "Add" | "Delete" | "Overwrite") => {
    const to = (what: string, destination: Parameter<Destination>): Command =>
      request(
        `${summary} ${what}`,
        [element, destination, ...model],
        ({ client, address, how }, at, group, ...id) =>
          client[`modelSubscription${change}`](address, modelAt(at, ...id), group, how),
      );
    return {
      [name]: to("a group", identifier("SubAddr", 0xc000, 0xfffe)),
      [`${name}-va`]: to("a label", uuid("LabelUUID")),
    };
  };
  const orNone = async (publication: Promise<unknown>): Promise<unknown> =>
    (await publication) ?? "The model does not publish.";
  return {
    "app-bind": binding("Bind an AppKey; CID is only for a vendor model", "modelAppBind"),
    "app-unbind": binding("Unbind an AppKey", "modelAppUnbind"),
    "app-get": request(
      "List the bound keys",
      [element, ...model],
      ({ client, address, how }, ...id) =>
        named("appKeyIndexes", client.modelAppGet(address, modelAt(...id), how)),
    ),
    pub: request(
      "Get or set the publication; PubAddr 0 ends it",
      [unicast(), ...model, allOrNone(identifier("PubAddr"), ...publicationParameters())],
      ({ client, address, how }, at, id, companyId, given) => {
        const model = modelAt(at, id, companyId);
        if (given === undefined) return orNone(client.modelPublicationGet(address, model, how));
        const [to, ...values] = given;
        return orNone(client.modelPublicationSet(address, model, toPublication(to, values), how));
      },
    ),
    "pub-va": request(
      "Publish to a label",
      [unicast(), uuid(), ...publicationParameters(), ...model],
      ({ client, address, how }, at, label, key, cred, ttl, step, steps, count, ms, ...id) => {
        const publication = toPublication(label, [key, cred, ttl, step, steps, count, ms]);
        return client.modelPublicationSet(address, modelAt(at, ...id), publication, how);
      },
    ),
    ...subscription("sub-add", "Subscribe to", "Add"),
    ...subscription("sub-del", "Unsubscribe from", "Delete"),
    ...subscription("sub-ow", "Subscribe to nothing but", "Overwrite"),
    "sub-del-all": request(
      "End all subscriptions",
      [element, ...model],
      ({ client, address, how }, ...id) =>
        client.modelSubscriptionDeleteAll(address, modelAt(...id), how),
    ),
    "sub-get": request(
      "List the subscriptions",
      [element, ...model],
      ({ client, address, how }, ...id) =>
        named(
          "subscriptions",
          client.modelSubscriptionGet(address, modelAt(...id), how).then(formatIdentifiers),
        ),
    ),
  };
}
