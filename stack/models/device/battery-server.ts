import { invalidField } from "../../access/codec/fields.ts";
import type { FieldsOf } from "../../access/codec/message.ts";
import { defineModel } from "../../access/definition.ts";
import { Model } from "../../access/model.ts";
import { equalBytes } from "../../core/support/bytes.ts";
import { withDefaults } from "../properties/value-fields.ts";
import { onRequest } from "../shared/handlers.ts";
import { GenericBatteryGet, GenericBatteryStatus } from "./battery-messages.ts";

export type BatteryStatus = FieldsOf<typeof GenericBatteryStatus>;

export interface GenericBatteryServerOptions {
  /** Gives the present state at once. What it leaves out is unknown. */
  readonly read: () => Partial<BatteryStatus>;
}

const UNKNOWN: BatteryStatus = Object.freeze({
  levelPercent: null,
  minutesToDischarge: null,
  minutesToCharge: null,
  presence: null,
  indicator: null,
  charging: null,
  needsService: null,
});

/** Reports the state of a battery (Mesh Model 3.3.8). */
export class GenericBatteryServer extends Model {
  private published: Uint8Array | undefined;

  constructor(private readonly options: GenericBatteryServerOptions) {
    super(definition);
    if (typeof options?.read !== "function") throw invalidField("read", "a function");
  }

  /** Call when the state may have changed. It is published if it has. */
  update(): void {
    this.report(this.published);
  }

  /**
   * A failure of the app's is reported, and leaves all unknown.
   * @internal
   */
  read(): BatteryStatus {
    try {
      const status = withDefaults(UNKNOWN, this.options.read(), "A battery's state");
      GenericBatteryStatus.encode(status);
      return status;
    } catch (error) {
      this.reportError(error);
      return UNKNOWN;
    }
  }

  /** @internal */
  report(unless?: Uint8Array): void {
    if (this.publication.get() === undefined || !this.host.isRunning) return;
    this.published = GenericBatteryStatus.encode(this.read());
    if (unless === undefined || !equalBytes(this.published, unless)) {
      this.publication.send(this.published);
    }
  }
}

const definition = defineModel<GenericBatteryServer>({
  id: 0x100c,
  publishStatus: (server) => server.report(),
  handlers: [onRequest(GenericBatteryGet, GenericBatteryStatus, (server) => server.read())],
});
