import { invalidField } from "../../access/codec/fields.ts";
import type { FieldsOf } from "../../access/codec/message.ts";
import { defineModel } from "../../access/definition.ts";
import type { Model } from "../../access/model.ts";
import { equalBytes } from "../../core/support/bytes.ts";
import { Status } from "../../core/support/status.ts";
import type { PropertyState } from "../properties/property-state.ts";
import { loadEntries, storeEntry } from "../properties/stored-entries.ts";
import { decodeField, encodeField } from "../properties/value-fields.ts";
import { onRequest, onSetRequests } from "../shared/handlers.ts";
import { SetupServer } from "../shared/setup-server.ts";
import { fromRawCadence } from "./cadence.ts";
import { rawCadence, type RawCadence } from "./sensor-fields.ts";
import * as messages from "./sensor-messages.ts";
import type { Sensor } from "./sensor.ts";

interface Sensors extends Model {
  readonly sensors: readonly Sensor[];
  find(propertyId: number): Sensor | undefined;
  update(): void;
}

type CadenceStatus = FieldsOf<typeof messages.SensorCadenceStatus>;
type SettingStatus = FieldsOf<typeof messages.SensorSettingStatus>;
type Setting = PropertyState<unknown>;

/** Cadences and settings (Mesh Model 4.3.2). A cadence is stored under a setting identifier of 0. */
export class SensorSetupServer extends SetupServer<Sensors> {
  constructor(server: Sensors) {
    super(definition, server);
    for (const { property, settings } of server.sensors) {
      const publish = (setting: Setting): void => {
        const status = settingStatus(property.id, setting.property.id, setting);
        this.publish(messages.SensorSettingStatus, status);
      };
      for (const setting of settings) {
        const key = keyOf(property.id, setting.property.id);
        // No client changes the access, so a stored one must not outlive the app's choice.
        const access = setting.options.access ?? "read-write";
        if (access !== "read" && access !== "read-write") {
          throw invalidField("The access of a setting", `read or read-write, not ${access}`);
        }
        const storesValue = access === "read-write";
        setting.attach({ model: this, key, accesses: [access], storesValue, publish });
      }
    }
  }

  protected override onAttach(): void {
    const entries = loadEntries(this);
    for (const sensor of this.server.sensors) {
      for (const setting of sensor.settings) setting.load();
      const entry = entries.find(({ key }) => key === keyOf(sensor.property.id, 0));
      const cadence = entry && decodeField(rawCadence, entry.data);
      if (cadence !== undefined && suits(sensor, cadence)) sensor.cadence = cadence;
    }
  }

  protected override onReset(): void {
    for (const sensor of this.server.sensors) sensor.resetCadence();
    this.onAttach();
  }
}

function keyOf(propertyId: number, settingId: number): number {
  return propertyId * 0x10000 + settingId;
}

function suits({ property: { format } }: Sensor, cadence: RawCadence): boolean {
  return format !== undefined && fromRawCadence(format, cadence) !== undefined;
}

function setCadence(
  setup: SensorSetupServer,
  { propertyId, cadence }: FieldsOf<typeof messages.SensorCadenceSet>,
): CadenceStatus | undefined {
  const sensor = setup.server.find(propertyId);
  if (sensor?.cadence === undefined) return { propertyId };
  if (!suits(sensor, cadence)) return void setup.host.environment.counters.malformed++;
  const data = encodeField(rawCadence, cadence, "cadence");
  const isNew = !equalBytes(data, encodeField(rawCadence, sensor.cadence, "cadence"));
  if (isNew && storeEntry(setup, keyOf(propertyId, 0), data) === Status.Success) {
    sensor.cadence = cadence;
    setup.publish(messages.SensorCadenceStatus, { propertyId, cadence });
    setup.server.update();
  }
  return { propertyId, cadence: sensor.cadence };
}

function findSetting(
  setup: SensorSetupServer,
  propertyId: number,
  id: number,
): Setting | undefined {
  return setup.server.find(propertyId)?.settings.find((setting) => setting.property.id === id);
}

function settingStatus(propertyId: number, settingId: number, setting?: Setting): SettingStatus {
  const access = setting?.access as SettingStatus["access"];
  return { propertyId, settingId, access, raw: setting?.raw };
}

function setSetting(
  setup: SensorSetupServer,
  { propertyId, settingId, raw }: FieldsOf<typeof messages.SensorSettingSet>,
): SettingStatus | undefined {
  const setting = findSetting(setup, propertyId, settingId);
  if (setting?.access === "read") return { propertyId, settingId, access: "read" };
  return setting?.receive(raw) === false
    ? undefined
    : settingStatus(propertyId, settingId, setting);
}

const definition = defineModel<SensorSetupServer>({
  id: 0x1101,
  publishes: true,
  handlers: [
    onRequest(messages.SensorCadenceGet, messages.SensorCadenceStatus, (setup, { propertyId }) => ({
      propertyId,
      cadence: setup.server.find(propertyId)?.cadence,
    })),
    ...onSetRequests(
      messages.SensorCadenceSet,
      messages.SensorCadenceSetUnacknowledged,
      messages.SensorCadenceStatus,
      setCadence,
    ),
    onRequest(messages.SensorSettingsGet, messages.SensorSettingsStatus, (setup, fields) => {
      const settings = setup.server.find(fields.propertyId)?.settings ?? [];
      return { ...fields, settingIds: settings.map((setting) => setting.property.id) };
    }),
    onRequest(messages.SensorSettingGet, messages.SensorSettingStatus, (setup, fields) => {
      const { propertyId, settingId } = fields;
      return settingStatus(propertyId, settingId, findSetting(setup, propertyId, settingId));
    }),
    ...onSetRequests(
      messages.SensorSettingSet,
      messages.SensorSettingSetUnacknowledged,
      messages.SensorSettingStatus,
      setSetting,
    ),
  ],
});
