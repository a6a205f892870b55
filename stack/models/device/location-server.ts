import { struct } from "../../access/codec/fields.ts";
import { defineModel } from "../../access/definition.ts";
import { Model } from "../../access/model.ts";
import { equalBytes } from "../../core/support/bytes.ts";
import { Status } from "../../core/support/status.ts";
import { decodeField, encodeField } from "../properties/value-fields.ts";
import { onRequest, onSetRequests } from "../shared/handlers.ts";
import { SetupServer } from "../shared/setup-server.ts";
import {
  completeGlobal,
  completeLocal,
  GLOBAL_FIELDS,
  type GlobalLocation,
  LOCAL_FIELDS,
  type LocalLocation,
} from "./location-fields.ts";
import * as messages from "./location-messages.ts";

export interface GenericLocationServerOptions {
  /** Called when either location has changed. */
  readonly onChange?: () => void;
  /** False for a node that finds its own position as it moves, and would wear its flash out. */
  readonly stored?: boolean;
}

const globalField = struct(GLOBAL_FIELDS);
const localField = struct(LOCAL_FIELDS);

/** Knows where its element is (Mesh Model 3.3.9). It brings the Generic Location Setup Server. */
export class GenericLocationServer extends Model {
  readonly setupServer: Model;
  private rawGlobal!: Uint8Array;
  private rawLocal!: Uint8Array;

  constructor(private readonly options: GenericLocationServerOptions = {}) {
    super(definition);
    this.setupServer = this.bring(new SetupServer(setupDefinition, this));
    this.forget();
  }

  get global(): GlobalLocation {
    return decodeField(globalField, this.rawGlobal)!;
  }

  get local(): LocalLocation {
    return decodeField(localField, this.rawLocal)!;
  }

  /** What is left out becomes "not configured". */
  setGlobal(location: Partial<GlobalLocation>): Status {
    const raw = encodeField(globalField, completeGlobal(location), "location");
    return this.change(raw, this.rawLocal);
  }

  setLocal(location: Partial<LocalLocation>): Status {
    const raw = encodeField(localField, completeLocal(location), "location");
    return this.change(this.rawGlobal, raw);
  }

  protected override onAttach(): void {
    if (this.options.stored === false) return;
    this.record("d").load((reader) => {
      this.rawGlobal = reader.bytes(this.rawGlobal.length);
      this.rawLocal = reader.bytes(this.rawLocal.length);
    });
  }

  protected override onReset(): void {
    this.forget();
    this.options.onChange?.();
  }

  private forget(): void {
    this.rawGlobal = encodeField(globalField, completeGlobal({}), "location");
    this.rawLocal = encodeField(localField, completeLocal({}), "location");
  }

  private change(rawGlobal: Uint8Array, rawLocal: Uint8Array): Status {
    const isGlobal = !equalBytes(rawGlobal, this.rawGlobal);
    if (!isGlobal && equalBytes(rawLocal, this.rawLocal)) return Status.Success;
    if (this.options.stored !== false) {
      const status = this.record("d").save(rawGlobal, rawLocal);
      if (status !== Status.Success) return status;
    }
    this.rawGlobal = rawGlobal;
    this.rawLocal = rawLocal;
    this.guard(() => this.options.onChange?.());
    if (isGlobal) this.publish(messages.GenericLocationGlobalStatus, this.global);
    else this.publish(messages.GenericLocationLocalStatus, this.local);
    return Status.Success;
  }
}

/** The global location, unless only the local one is configured; and that one if it is. */
function publishStatus(server: GenericLocationServer): void {
  const { global, local } = server;
  const hasGlobal = (global.latitude ?? global.longitude ?? global.altitudeMeters) !== null;
  const hasLocal =
    (local.northMeters ?? local.eastMeters ?? local.altitudeMeters ?? local.floor) !== null;
  if (hasGlobal || !hasLocal) server.publish(messages.GenericLocationGlobalStatus, global);
  if (hasLocal) server.publish(messages.GenericLocationLocalStatus, local);
}

const definition = defineModel<GenericLocationServer>({
  id: 0x100e,
  publishStatus,
  handlers: [
    onRequest(
      messages.GenericLocationGlobalGet,
      messages.GenericLocationGlobalStatus,
      (server) => server.global,
    ),
    onRequest(
      messages.GenericLocationLocalGet,
      messages.GenericLocationLocalStatus,
      (server) => server.local,
    ),
  ],
});

type Setup = SetupServer<GenericLocationServer>;

const setupDefinition = defineModel<Setup>({
  id: 0x100f,
  handlers: [
    ...onSetRequests(
      messages.GenericLocationGlobalSet,
      messages.GenericLocationGlobalSetUnacknowledged,
      messages.GenericLocationGlobalStatus,
      ({ server }: Setup, location) => {
        server.setGlobal(location);
        return server.global;
      },
    ),
    ...onSetRequests(
      messages.GenericLocationLocalSet,
      messages.GenericLocationLocalSetUnacknowledged,
      messages.GenericLocationLocalStatus,
      ({ server }: Setup, location) => {
        server.setLocal(location);
        return server.local;
      },
    ),
  ],
});
