import type { RequestOptions as Options } from "../../access/client-model.ts";
import type { FieldsOf, Message } from "../../access/codec/message.ts";
import type { ModelIdentifier } from "../../access/composition.ts";
import {
  completePublication,
  type PublicationSettings,
  type PublicationState,
} from "../../access/publication.ts";
import { UNASSIGNED_ADDRESS } from "../../core/address.ts";
import type { Destination } from "../../core/link.ts";
import * as config from "./configuration-messages.ts";
import { ask, definition } from "./configuration-request.ts";
import { KeyProcedures } from "./key-procedures.ts";

/** A model of the node that is being configured. */
export interface RemoteModel extends ModelIdentifier {
  /** The primary element unless given. */
  readonly elementAddress?: number;
}

type Target = FieldsOf<typeof config.ConfigModelPublicationGet>;
type PublicationStatus = FieldsOf<typeof config.ConfigModelPublicationStatus>;
type Publication = PublicationState & { readonly destination: number };

/**
 * Configures the nodes whose keys are in `node.deviceKeys`, and its own (Mesh Protocol 4.4.2). Each
 * method is named after its message, and takes the node's primary address first. Here are those for
 * a model's states; the base classes have the rest.
 */
export class ConfigurationClient extends KeyProcedures {
  constructor() {
    super(definition);
  }

  async modelAppBind(
    address: number,
    model: RemoteModel,
    appKeyIndex: number,
    options?: Options,
  ): Promise<void> {
    await ask(
      this,
      address,
      config.ConfigModelAppBind,
      { ...target(address, model), appKeyIndex },
      config.ConfigModelAppStatus,
      options,
    );
  }

  async modelAppUnbind(
    address: number,
    model: RemoteModel,
    appKeyIndex: number,
    options?: Options,
  ): Promise<void> {
    await ask(
      this,
      address,
      config.ConfigModelAppUnbind,
      { ...target(address, model), appKeyIndex },
      config.ConfigModelAppStatus,
      options,
    );
  }

  async modelAppGet(
    address: number,
    model: RemoteModel,
    options?: Options,
  ): Promise<readonly number[]> {
    const fields = target(address, model);
    const [request, reply] =
      model.companyId === undefined
        ? [config.ConfigSigModelAppGet, config.ConfigSigModelAppList]
        : [config.ConfigVendorModelAppGet, config.ConfigVendorModelAppList];
    return (await ask(this, address, request, fields, reply, options)).appKeyIndexes;
  }

  /** A label is listed as its virtual address. */
  async modelSubscriptionGet(
    address: number,
    model: RemoteModel,
    options?: Options,
  ): Promise<readonly number[]> {
    const fields = target(address, model);
    const [request, reply] =
      model.companyId === undefined
        ? [config.ConfigSigModelSubscriptionGet, config.ConfigSigModelSubscriptionList]
        : [config.ConfigVendorModelSubscriptionGet, config.ConfigVendorModelSubscriptionList];
    return (await ask(this, address, request, fields, reply, options)).addresses;
  }

  modelSubscriptionAdd(
    address: number,
    model: RemoteModel,
    destination: Destination,
    options?: Options,
  ): Promise<void> {
    const request =
      typeof destination === "number"
        ? config.ConfigModelSubscriptionAdd
        : config.ConfigModelSubscriptionVirtualAddressAdd;
    return changeSubscription(this, address, request, model, destination, options);
  }

  modelSubscriptionDelete(
    address: number,
    model: RemoteModel,
    destination: Destination,
    options?: Options,
  ): Promise<void> {
    const request =
      typeof destination === "number"
        ? config.ConfigModelSubscriptionDelete
        : config.ConfigModelSubscriptionVirtualAddressDelete;
    return changeSubscription(this, address, request, model, destination, options);
  }

  modelSubscriptionOverwrite(
    address: number,
    model: RemoteModel,
    destination: Destination,
    options?: Options,
  ): Promise<void> {
    const request =
      typeof destination === "number"
        ? config.ConfigModelSubscriptionOverwrite
        : config.ConfigModelSubscriptionVirtualAddressOverwrite;
    return changeSubscription(this, address, request, model, destination, options);
  }

  async modelSubscriptionDeleteAll(
    address: number,
    model: RemoteModel,
    options?: Options,
  ): Promise<void> {
    await ask(
      this,
      address,
      config.ConfigModelSubscriptionDeleteAll,
      target(address, model),
      config.ConfigModelSubscriptionStatus,
      options,
    );
  }

  /** Undefined if the model does not publish. A label is given as its virtual address. */
  async modelPublicationGet(
    address: number,
    model: RemoteModel,
    options?: Options,
  ): Promise<Publication | undefined> {
    return published(
      await ask(
        this,
        address,
        config.ConfigModelPublicationGet,
        target(address, model),
        config.ConfigModelPublicationStatus,
        options,
      ),
    );
  }

  /** Undefined disables the publication. */
  async modelPublicationSet(
    address: number,
    model: RemoteModel,
    settings: PublicationSettings | undefined,
    options?: Options,
  ): Promise<Publication | undefined> {
    const state = completePublication(settings ?? { destination: 0, appKeyIndex: 0, ttl: 0 });
    const request =
      typeof state.destination === "number"
        ? config.ConfigModelPublicationSet
        : config.ConfigModelPublicationVirtualAddressSet;
    const fields = { ...target(address, model), ...state };
    return published(
      await ask<typeof fields, PublicationStatus>(
        this,
        address,
        request,
        fields,
        config.ConfigModelPublicationStatus,
        options,
      ),
    );
  }
}

function target(address: number, { elementAddress = address, id, companyId }: RemoteModel): Target {
  return { elementAddress, model: { id, companyId } };
}

async function changeSubscription(
  client: ConfigurationClient,
  address: number,
  request: Message<object>,
  model: RemoteModel,
  destination: Destination,
  options: Options | undefined,
): Promise<void> {
  const name = typeof destination === "number" ? "address" : "label";
  const fields = { ...target(address, model), [name]: destination };
  await ask(client, address, request, fields, config.ConfigModelSubscriptionStatus, options);
}

function published(status: Omit<PublicationStatus, "status">): Publication | undefined {
  return status.destination === UNASSIGNED_ADDRESS
    ? undefined
    : (completePublication(status) as Publication);
}
