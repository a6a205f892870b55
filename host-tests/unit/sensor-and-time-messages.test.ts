import assert from "node:assert/strict";
import fc from "fast-check";
import { accessMessages } from "#wire";
import { fromHex, toHex } from "../support/network.ts";
import { SENSOR_AND_TIME_MESSAGES } from "../support/sensor-and-time-messages.ts";

const declared = accessMessages();
const names = Object.keys(declared).filter((name) =>
  /^(Generic(Battery|Location|\w+Propert)|Sensor|Time|TaiUtc|Scheduler)/.test(name),
);

describe("the battery, location, property, sensor and time messages", () => {
  it("have the octets of the specification's tables", () => {
    assert.deepEqual(new Set(SENSOR_AND_TIME_MESSAGES.map(({ name }) => name)), new Set(names));
    for (const { name, fields, hex } of SENSOR_AND_TIME_MESSAGES) {
      assert.equal(toHex(declared[name].encode(fields)), hex, name);
      assert.deepEqual(declared[name].decode(fromHex(hex)), fields, name);
    }
  });

  it("refuse prohibited values and wrong lengths", () => {
    const refused = {
      GenericBatteryStatus: ["8224 65 000000 000000 ff", "8224 64 000000 000000"],
      GenericAdminPropertySet: ["48 0000 01 00", "48 0100 04 00", "48 0100"],
      GenericManufacturerPropertySet: ["44 0100 02", "44 0100 01 00"],
      GenericUserPropertyStatus: ["4e 0100 00 00"],
      GenericUserPropertiesStatus: ["4b 0100 02"],
      SensorGet: ["8231 0000", "8231 01"],
      SensorDescriptorStatus: ["51 0000", "51 4f00 00", "51 4f00 000000 00 00 00 4f00"],
      SensorStatus: ["52 e009", "52 e209 00", "52 0000 00", "52 01 4f"],
      SensorSeriesGet: ["8233 0100 3c"],
      SensorColumnGet: ["8232 0100"],
      SensorSettingStatus: ["5b 0100 0100 02 00"],
      TimeStatus: ["5d 0100000000", "5d 0000000000 00 00 0000 00"],
      TaiUtcDeltaStatus: ["8240 0080 0000 0000000000", "8240 0000 0080 0000000000"],
    };
    for (const [name, payloads] of Object.entries(refused)) {
      for (const hex of payloads) assert.equal(declared[name].decode(fromHex(hex)), undefined, hex);
    }
  });

  it("marshal a reading in the shortest format that holds it", () => {
    const header = (propertyId, length) => {
      const readings = [{ propertyId, raw: new Uint8Array(length) }];
      const payload = declared.SensorStatus.encode({ readings });
      assert.deepEqual(declared.SensorStatus.decode(payload), { readings });
      return toHex(payload.subarray(1, payload.length - length));
    };
    assert.equal(header(0x07ff, 16), "feff");
    assert.equal(header(0x07ff, 17), "21ff07");
    assert.equal(header(0xffff, 127), "fdffff");
    assert.throws(() => header(1, 128), /length of a sensor's value must be .* 0 to 127/);
  });

  it("never throw on what they read, and write back all that they accept", () => {
    const octets = fc.array(fc.oneof(fc.nat(3), fc.nat(255)), { maxLength: 12, size: "max" });
    const accepted = new Set();
    const property = fc.property(octets, (parameters) => {
      for (const { name, hex } of SENSOR_AND_TIME_MESSAGES) {
        const opcode = fromHex(hex).subarray(0, hex.startsWith("8") ? 2 : 1);
        const fields = declared[name].decode(Uint8Array.of(...opcode, ...parameters));
        if (fields === undefined) continue;
        accepted.add(name);
        assert.deepEqual(declared[name].decode(declared[name].encode(fields)), fields);
      }
    });
    fc.assert(property, { seed: 1, numRuns: 1000 });
    assert.equal(accepted.size, names.length);
  });
});
