import assert from "node:assert/strict";
import * as mesh from "xs-mesh";
import { fromHex, toHex } from "../support/network.ts";

// The properties of each format with their identifiers; values with their octets, the least and
// the greatest first; and octets that are prohibited.
const FORMATS = [
  [
    {
      PresentAmbientTemperature: 0x4f,
      PresentIndoorAmbientTemperature: 0x56,
      PresentOutdoorAmbientTemperature: 0x5b,
      DesiredAmbientTemperature: 0x71,
    },
    [-64, "80", 63, "7e", 21.5, "2b", -0.5, "ff", null, "7f"],
  ],
  [
    { PrecisePresentAmbientTemperature: 0x75, PresentDeviceOperatingTemperature: 0x54 },
    [-273.15, "4d95", 327.67, "ff7f", 21.37, "5908", null, "0080"],
    "4c95",
  ],
  [
    {
      PresentAmbientRelativeHumidity: 0x76,
      PresentIndoorRelativeHumidity: 0xa7,
      PresentOutdoorRelativeHumidity: 0xa8,
    },
    [0, "0000", 100, "1027", null, "ffff"],
    "1127",
  ],
  [
    { AirPressure: 0x82, Pressure: 0xa9 },
    [0, "00000000", 429_496_729.5, "ffffffff", 101_325, "02760f00"],
  ],
  [
    { PresentAmbientLightLevel: 0x4e, PresentIlluminance: 0x55 },
    [0, "000000", 167_772.14, "feffff", 500, "50c300", null, "ffffff"],
  ],
  [{ MotionSensed: 0x42, MotionThreshold: 0x43 }, [0, "00", 100, "c8", null, "ff"], "c9"],
  [
    { PeopleCount: 0x4c, TimeSinceMotionSensed: 0x68, TimeSincePresenceDetected: 0x69 },
    [0, "0000", 65_534, "feff", null, "ffff"],
  ],
  [{ PresentAmbientCarbonDioxideConcentration: 0x77 }, [0, "0000", 65_534, "feff", null, "ffff"]],
  [
    { PresentInputVoltage: 0x59, PresentOutputVoltage: 0x5d },
    [0, "0000", 1022, "80ff", 230, "8039", 1 / 64, "0100", null, "ffff"],
    "81ff",
  ],
  [
    { PresentInputCurrent: 0x57, PresentOutputCurrent: 0x5c },
    [0, "0000", 655.34, "feff", null, "ffff"],
  ],
  [{ PresentDeviceInputPower: 0x52 }, [0, "000000", 1_677_721.4, "feffff", null, "ffffff"]],
  [{ TotalDeviceEnergyUse: 0x6a }, [0, "000000", 16_777_214, "feffff", null, "ffffff"]],
  [
    { PreciseTotalDeviceEnergyUse: 0x72 },
    [0, "00000000", 4_294_967.293, "fdffffff", null, "ffffffff"],
  ],
  [{ PresenceDetected: 0x4d }, [false, "00", true, "01"], "02"],
];

describe("device properties", () => {
  it("have their identifiers, units, ranges and 'not known'", () => {
    for (const [ids, pairs, prohibited = ""] of FORMATS) {
      for (const [name, id] of Object.entries(ids)) {
        const property = mesh[name];
        assert.equal(property.id, id, name);
        for (let index = 0; index < pairs.length; index += 2) {
          assert.equal(toHex(property.encode(pairs[index])), pairs[index + 1], name);
          assert.equal(property.decode(fromHex(pairs[index + 1])), pairs[index], name);
        }
        for (const hex of [prohibited, pairs[1] + "00", pairs[1].slice(2)]) {
          assert.equal(property.decode(fromHex(hex)), undefined, `${name} ${hex}`);
        }
        if (/Voltage|Carbon/.test(name)) continue;
        for (const value of [pairs[0] - 1, pairs[2] + 1, NaN, "1", undefined]) {
          assert.throws(() => property.encode(value), { code: "invalid-argument" }, name);
        }
      }
    }
  });

  it("round to a step, and saturate only where the format says so", () => {
    assert.equal(toHex(mesh.PresentAmbientTemperature.encode(21.3)), "2b");
    assert.equal(toHex(mesh.PresentAmbientCarbonDioxideConcentration.encode(70_000)), "feff");
    assert.equal(toHex(mesh.PresentInputVoltage.encode(2000)), "80ff");
    assert.equal(toHex(mesh.PresentInputVoltage.encode(-0.1)), "0000");
    assert.equal(mesh.PreciseTotalDeviceEnergyUse.decode(fromHex("feffffff")), null);
  });

  it("name the property and its range when a value is wrong", () => {
    assert.throws(
      () => mesh.PresentAmbientTemperature.encode(63.5),
      /property 0x004f must be a number from -64 to 63 or null, not 63.5/,
    );
    assert.throws(() => mesh.AirPressure.encode(null), /from 0 to 429496729.5, not null/);
    assert.throws(() => mesh.rawProperty(0), /id must be an integer from 1 to 65535/);
    assert.throws(() => mesh.rawProperty(1, 2).encode(fromHex("00")), /Uint8Array of 2 octets/);
    assert.throws(() => mesh.rawProperty(1).encode(new Uint8Array(375)), /1 to 374 octets/);
    assert.throws(
      () => mesh.scalarProperty(1, { bits: 8, minimum: -1, maximum: 128 }),
      /maximum must be an integer from -1 to 127/,
    );
  });
});
