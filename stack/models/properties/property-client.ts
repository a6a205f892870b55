import { ClientModel, expects, type RequestOptions } from "../../access/client-model.ts";
import { invalidField } from "../../access/codec/fields.ts";
import type { FieldsOf, Message } from "../../access/codec/message.ts";
import { defineModel } from "../../access/definition.ts";
import type { Destination, SendOptions } from "../../core/link.ts";
import { Signal } from "../../core/support/signal.ts";
import { announces, type Heard } from "../shared/handlers.ts";
import { type DeviceProperty, refusal, valueInReply } from "./device-property.ts";
import * as messages from "./property-messages.ts";
import type { PropertyAccess } from "./property-state.ts";

/** Which of the three servers of an element is asked. */
export type PropertyKind = "user" | "admin" | "manufacturer";

type RawStatus = FieldsOf<typeof messages.GenericAdminPropertyStatus>;

export interface PropertyValue<Value> {
  /** What users may do with the property. */
  readonly access: PropertyAccess;
  readonly value: Value;
}

/** A user sets the value, the manufacturer the users' access, and an admin both. */
export type PropertyChange<Value> =
  | { readonly kind: "user"; readonly value: Value }
  | { readonly kind: "admin"; readonly value: Value; readonly access: PropertyAccess }
  | { readonly kind: "manufacturer"; readonly access: "none" | "read" };

interface Family {
  readonly listGet: Message<object>;
  readonly listStatus: Message<{ readonly propertyIds: readonly number[] }>;
  readonly get: Message<RawStatus>;
  readonly set: Message<RawStatus>;
  readonly setUnacknowledged: Message<RawStatus>;
  readonly status: Message<RawStatus>;
}

const FAMILIES: Readonly<Record<PropertyKind, Family>> = Object.freeze({
  user: Object.freeze({
    listGet: messages.GenericUserPropertiesGet,
    listStatus: messages.GenericUserPropertiesStatus,
    get: messages.GenericUserPropertyGet,
    set: messages.GenericUserPropertySet,
    setUnacknowledged: messages.GenericUserPropertySetUnacknowledged,
    status: messages.GenericUserPropertyStatus,
  }),
  admin: Object.freeze({
    listGet: messages.GenericAdminPropertiesGet,
    listStatus: messages.GenericAdminPropertiesStatus,
    get: messages.GenericAdminPropertyGet,
    set: messages.GenericAdminPropertySet,
    setUnacknowledged: messages.GenericAdminPropertySetUnacknowledged,
    status: messages.GenericAdminPropertyStatus,
  }),
  manufacturer: Object.freeze({
    listGet: messages.GenericManufacturerPropertiesGet,
    listStatus: messages.GenericManufacturerPropertiesStatus,
    get: messages.GenericManufacturerPropertyGet,
    set: messages.GenericManufacturerPropertySet,
    setUnacknowledged: messages.GenericManufacturerPropertySetUnacknowledged,
    status: messages.GenericManufacturerPropertyStatus,
  }),
});

function familyOf(kind: PropertyKind): Family {
  if (Object.keys(FAMILIES).includes(kind)) return FAMILIES[kind];
  throw invalidField("kind", `one of user, admin, manufacturer; not ${kind}`);
}

function fieldsOf<Value>(
  property: DeviceProperty<Value>,
  change: PropertyChange<Value>,
): RawStatus {
  return {
    propertyId: property.id,
    access: change.kind === "user" ? undefined : change.access,
    raw: change.kind === "manufacturer" ? undefined : property.encode(change.value),
  };
}

/** Reads and writes the properties of the Generic Property servers (Mesh Model 3.4.8). */
export class GenericPropertyClient extends ClientModel {
  /** Every User, Admin and Manufacturer Property Status. `property.decode` reads its `raw`. */
  readonly onStatus = new Signal<Heard<RawStatus>>(this);

  constructor() {
    super(definition);
  }

  async list(
    destination: Destination | undefined,
    kind: PropertyKind,
    options?: RequestOptions,
  ): Promise<readonly number[]> {
    const { listGet, listStatus } = familyOf(kind);
    return (await this.request(destination, listGet, {}, listStatus, options)).propertyIds;
  }

  /** The identifiers from `first` on that a Generic Client Property Server has. */
  async listClientProperties(
    destination: Destination | undefined,
    first = 1,
    options?: RequestOptions,
  ): Promise<readonly number[]> {
    const status = await this.request(
      destination,
      messages.GenericClientPropertiesGet,
      { propertyId: first },
      messages.GenericClientPropertiesStatus,
      options,
    );
    return status.propertyIds;
  }

  get<Value>(
    destination: Destination | undefined,
    property: DeviceProperty<Value>,
    kind: PropertyKind = "user",
    options?: RequestOptions,
  ): Promise<PropertyValue<Value>> {
    return this.ask(destination, property, kind, undefined, options);
  }

  set<Value>(
    destination: Destination | undefined,
    property: DeviceProperty<Value>,
    change: PropertyChange<NoInfer<Value>>,
    options?: RequestOptions,
  ): Promise<PropertyValue<Value>> {
    return this.ask(destination, property, change.kind, change, options);
  }

  setUnacknowledged<Value>(
    destination: Destination | undefined,
    property: DeviceProperty<Value>,
    change: PropertyChange<NoInfer<Value>>,
    options?: SendOptions,
  ): Promise<void> {
    const { setUnacknowledged } = familyOf(change.kind);
    return this.send(destination, setUnacknowledged, fieldsOf(property, change), options);
  }

  private async ask<Value>(
    destination: Destination | undefined,
    property: DeviceProperty<Value>,
    kind: PropertyKind,
    change: PropertyChange<Value> | undefined,
    options: RequestOptions | undefined,
  ): Promise<PropertyValue<Value>> {
    const { get, set, status } = familyOf(kind);
    const { access, raw } = await this.request(
      destination,
      change === undefined ? get : set,
      change === undefined ? { propertyId: property.id } : fieldsOf(property, change),
      status,
      { ...options, matches: (reply) => reply.propertyId === property.id },
    );
    if (access === undefined) throw refusal(property.id, `is not among its ${kind} properties`);
    if (raw === undefined) throw refusal(property.id, `is ${access}-only`);
    return { access, value: valueInReply(property, raw) };
  }
}

const onStatus = (client: GenericPropertyClient): Signal<Heard<RawStatus>> => client.onStatus;

const definition = defineModel<GenericPropertyClient>({
  id: 0x1015,
  publishes: true,
  handlers: [
    expects(messages.GenericUserPropertiesStatus),
    expects(messages.GenericAdminPropertiesStatus),
    expects(messages.GenericManufacturerPropertiesStatus),
    expects(messages.GenericClientPropertiesStatus),
    announces<GenericPropertyClient, RawStatus>(messages.GenericUserPropertyStatus, onStatus),
    announces<GenericPropertyClient, RawStatus>(messages.GenericAdminPropertyStatus, onStatus),
    announces<GenericPropertyClient, RawStatus>(
      messages.GenericManufacturerPropertyStatus,
      onStatus,
    ),
  ],
});
