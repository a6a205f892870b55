import type { FieldsOf, Message } from "../../access/codec/message.ts";
import { defineModel, type ModelDefinition } from "../../access/definition.ts";
import { Model } from "../../access/model.ts";
import { checkRange } from "../../core/support/errors.ts";
import { onRequest, onSetRequests } from "../shared/handlers.ts";
import * as messages from "./property-messages.ts";
import { type PropertyAccess, type PropertyState, sortedByProperty } from "./property-state.ts";
import { MOST_PROPERTIES } from "./value-fields.ts";

type State = PropertyState<unknown>;
type PropertyStatus = FieldsOf<typeof messages.GenericAdminPropertyStatus>;

export interface GenericUserPropertyServerOptions {
  /** An admin writes these, and decides what users may do with each. */
  readonly admin?: readonly State[];
  /** No client writes these. One of the Manufacturer server decides whether users may read each. */
  readonly manufacturer?: readonly State[];
}

/**
 * Shows users the properties that they have access to (Mesh Model 3.3.11). It brings the Generic
 * Admin and Manufacturer Property Servers, each if it has properties of that kind.
 */
export class GenericUserPropertyServer extends Model {
  readonly adminServer: Model | undefined;
  readonly manufacturerServer: Model | undefined;
  private readonly all: readonly State[];

  constructor({ admin = [], manufacturer = [] }: GenericUserPropertyServerOptions) {
    super(userDefinition);
    this.all = sortedByProperty([...admin, ...manufacturer], "The server");
    checkRange("The number of properties", this.all.length, 1, MOST_PROPERTIES);
    if (admin.length > 0) {
      this.adminServer = this.bring(new OwningServer(adminDefinition, this, admin));
    }
    if (manufacturer.length > 0) {
      const server = new OwningServer(manufacturerDefinition, this, manufacturer);
      this.manufacturerServer = this.bring(server);
    }
  }

  /** @internal */
  get states(): readonly State[] {
    return this.all.filter((state) => state.access !== "none");
  }
}

/** The Admin or the Manufacturer server (3.3.12, 3.3.13). */
class OwningServer extends Model {
  readonly states: readonly State[];

  constructor(definition: ModelDefinition, user: Model, states: readonly State[]) {
    super(definition);
    this.extend(user);
    this.states = sortedByProperty(states, "The server");
    const isAdmin = definition === adminDefinition;
    const accesses: PropertyAccess[] = ["read", "none"];
    if (isAdmin) accesses.push("write", "read-write");
    const publish = (state: State): void => {
      const fields = statusOf(state.property.id, state);
      this.publish(isAdmin ? ADMIN_STATUS : MANUFACTURER_STATUS, fields);
      if (isReadable(state)) user.publish(USER_STATUS, fields);
    };
    for (const state of states) {
      const key = state.property.id;
      state.attach({ model: this, key, accesses, storesValue: isAdmin, publish });
    }
  }

  protected override onAttach(): void {
    for (const state of this.states) state.load();
  }

  protected override onReset(): void {
    this.onAttach();
  }
}

interface Holder extends Model {
  readonly states: readonly State[];
}

const USER_STATUS: Message<PropertyStatus> = messages.GenericUserPropertyStatus;
const ADMIN_STATUS: Message<PropertyStatus> = messages.GenericAdminPropertyStatus;
const MANUFACTURER_STATUS: Message<PropertyStatus> = messages.GenericManufacturerPropertyStatus;

function find(server: Holder, propertyId: number): State | undefined {
  return server.states.find((state) => state.property.id === propertyId);
}

function listOf(server: Holder): { propertyIds: number[] } {
  return { propertyIds: server.states.map((state) => state.property.id) };
}

function isReadable(state: State | undefined): boolean {
  return state?.access === "read" || state?.access === "read-write";
}

function statusOf(propertyId: number, state: State | undefined, withValue = true): PropertyStatus {
  return { propertyId, access: state?.access, raw: withValue ? state?.raw : undefined };
}

function setByUser(
  server: Holder,
  propertyId: number,
  raw: Uint8Array,
): PropertyStatus | undefined {
  const state = find(server, propertyId);
  if (state?.access === "read") return statusOf(propertyId, state, false);
  return state?.receive(raw) === false ? undefined : statusOf(propertyId, state);
}

function getByOwner(server: Holder, { propertyId }: { propertyId: number }): PropertyStatus {
  return statusOf(propertyId, find(server, propertyId));
}

/** A Manufacturer Property Set has no value. */
function setByOwner(server: Holder, fields: PropertyStatus): PropertyStatus | undefined {
  const state = find(server, fields.propertyId);
  const isIgnored = state?.receive(fields.raw ?? state.raw, fields.access) === false;
  return isIgnored ? undefined : statusOf(fields.propertyId, state);
}

const userDefinition = defineModel<Holder>({
  id: 0x1013,
  publishStatus: (server) => server.publish(messages.GenericUserPropertiesStatus, listOf(server)),
  handlers: [
    onRequest(messages.GenericUserPropertiesGet, messages.GenericUserPropertiesStatus, listOf),
    onRequest(messages.GenericUserPropertyGet, USER_STATUS, (server, { propertyId }) => {
      const state = find(server, propertyId);
      return statusOf(propertyId, state, isReadable(state));
    }),
    ...onSetRequests(
      messages.GenericUserPropertySet,
      messages.GenericUserPropertySetUnacknowledged,
      USER_STATUS,
      (server: Holder, { propertyId, raw }) => setByUser(server, propertyId, raw),
    ),
  ],
});

const adminDefinition = defineModel<Holder>({
  id: 0x1011,
  publishStatus: (server) => server.publish(messages.GenericAdminPropertiesStatus, listOf(server)),
  handlers: [
    onRequest(messages.GenericAdminPropertiesGet, messages.GenericAdminPropertiesStatus, listOf),
    onRequest(messages.GenericAdminPropertyGet, ADMIN_STATUS, getByOwner),
    ...onSetRequests(
      messages.GenericAdminPropertySet,
      messages.GenericAdminPropertySetUnacknowledged,
      ADMIN_STATUS,
      setByOwner,
    ),
  ],
});

const manufacturerDefinition = defineModel<Holder>({
  id: 0x1012,
  publishStatus: (server) =>
    server.publish(messages.GenericManufacturerPropertiesStatus, listOf(server)),
  handlers: [
    onRequest(
      messages.GenericManufacturerPropertiesGet,
      messages.GenericManufacturerPropertiesStatus,
      listOf,
    ),
    onRequest(messages.GenericManufacturerPropertyGet, MANUFACTURER_STATUS, getByOwner),
    ...onSetRequests(
      messages.GenericManufacturerPropertySet,
      messages.GenericManufacturerPropertySetUnacknowledged,
      MANUFACTURER_STATUS,
      setByOwner,
    ),
  ],
});
