// An example of each battery, location, property, sensor, time and scheduler message. The octets
// are written from the tables of Mesh Model 3.2.6 to 3.2.8, 4.2, 5.2 and 7.1. `shown` is what
// Wireshark must read, field by field in order, as numbers on the air.

import { fromHex } from "./network.ts";

/** In place of `shown`, for a message that Wireshark takes for malformed. */
export const MISREAD = "misread";

const one = (name, opcode, [fields, hex, shown] = [{}, "", []]) => [
  { name, fields, hex: (opcode + hex).replaceAll(" ", ""), shown },
];
const set = (name, opcode, unacknowledged, parameters) => [
  ...one(`${name}Set`, opcode, parameters),
  ...one(`${name}SetUnacknowledged`, unacknowledged, parameters),
];

const GLOBAL = [
  { latitude: -90, longitude: 180, altitudeMeters: -430 },
  "01000080 ffffff7f 52fe",
  [-0x7fffffff, 0x7fffffff, -430],
];
const LOCAL = [
  {
    northMeters: 12.3,
    eastMeters: -4.5,
    altitudeMeters: 2.8,
    floor: 3,
    mobile: true,
    ageSeconds: 4,
    precisionMeters: 0.5,
  },
  "7b00 d3ff 1c00 17 0125",
  [123, -45, 28, 23, 1, 0, 5, 2],
];

const ID = [{ propertyId: 0x004f }, "4f00", [0x4f]];
const IDS = [{ propertyIds: [0x004f, 0x0176] }, "4f00 7601", [0x4f, 0x176]];
const value = (access, number) => [
  { propertyId: 0x0075, access, raw: fromHex("6608") },
  `7500 0${number} 6608`,
  [0x75, number, 2150],
];

const CADENCE = [
  {
    propertyId: 0x0075,
    cadence: {
      fastPeriodDivisor: 3,
      inPercent: false,
      deltaDown: fromHex("3200"),
      deltaUp: fromHex("6400"),
      minIntervalMs: 1024,
      fastLow: fromHex("9cff"),
      fastHigh: fromHex("c409"),
    },
  },
  "7500 03 3200 6400 0a 9cff c409",
  [0x75, 3, 0, 50, 100, 10, -100, 2500],
];
const CADENCE_IN_PERCENT = [
  {
    propertyId: 0x004f,
    cadence: {
      fastPeriodDivisor: 15,
      inPercent: true,
      deltaDown: fromHex("f401"),
      deltaUp: fromHex("e803"),
      minIntervalMs: 2 ** 26,
      fastLow: fromHex("3c"),
      fastHigh: fromHex("f6"),
    },
  },
  "4f00 8f f401 e803 1a 3c f6",
  [0x4f, 15, 1, 500, 1000, 26, 60, -10],
];
const SETTING = { propertyId: 0x0042, settingId: 0x0043 };

// The specification's example of a TAI time: 2017-06-27T15:30:00 UTC.
const TIME = [
  {
    taiSeconds: 0x20e5369d,
    subsecond: 128,
    uncertaintyMs: 30,
    authority: true,
    taiUtcDelta: 37,
    zoneOffsetMinutes: -420,
  },
  "9d36e52000 80 03 4902 24",
  [0x20e5369d, 128, 3, 1, 292, 36],
];

// From the lowest bit: index 5, year 19, months 0x801, day 27, hour 16, minute 0x3d, second 0x3f,
// days 0x41, action 2.
const ACTION = [
  {
    index: 5,
    entry: {
      year: 19,
      months: [1, 12],
      day: 27,
      hour: 16,
      minute: "every-15",
      second: "random",
      daysOfWeek: [1, 7],
      action: "scene",
      transitionTimeMs: 20_000,
      sceneNumber: 0x0102,
    },
  },
  "35 09 c0 0d fb 3f 28 54 0201",
  [5, 19, 0x801, 27, 16, 0x3d, 0x3f, 0x41, 2, 0x54, 0x0102],
];

export const SENSOR_AND_TIME_MESSAGES = [
  one("GenericBatteryGet", "8223"),
  one("GenericBatteryStatus", "8224", [
    {
      levelPercent: 100,
      minutesToDischarge: 0x010203,
      minutesToCharge: null,
      presence: "removable",
      indicator: "good",
      charging: "not-chargeable",
      needsService: true,
    },
    "64 030201 ffffff 89",
    [100, 0x010203, 0xffffff, 1, 2, 0, 2],
  ]),

  one("GenericLocationGlobalGet", "8225"),
  one("GenericLocationGlobalStatus", "40", GLOBAL),
  set("GenericLocationGlobal", "41", "42", GLOBAL),
  one("GenericLocationLocalGet", "8226"),
  one("GenericLocationLocalStatus", "8227", LOCAL),
  set("GenericLocationLocal", "8228", "8229", LOCAL),

  one("GenericManufacturerPropertiesGet", "822a"),
  one("GenericManufacturerPropertiesStatus", "43", IDS),
  one("GenericManufacturerPropertyGet", "822b", ID),
  set("GenericManufacturerProperty", "44", "45", [
    { propertyId: 0x0019, access: "read" },
    "1900 01",
    [0x19, 1],
  ]),
  one("GenericManufacturerPropertyStatus", "46", value("none", 0)),
  one("GenericAdminPropertiesGet", "822c"),
  one("GenericAdminPropertiesStatus", "47", IDS),
  one("GenericAdminPropertyGet", "822d", ID),
  set("GenericAdminProperty", "48", "49", value("write", 2)),
  one("GenericAdminPropertyStatus", "4a", value("read", 1)),
  one("GenericUserPropertiesGet", "822e"),
  one("GenericUserPropertiesStatus", "4b", IDS),
  one("GenericUserPropertyGet", "822f", ID),
  set("GenericUserProperty", "4c", "4d", [
    { propertyId: 0x0075, raw: fromHex("6608") },
    "7500 6608",
    [0x75, 2150],
  ]),
  one("GenericUserPropertyStatus", "4e", value("read-write", 3)),
  one("GenericUserPropertyStatus", "4e", ID),
  one("GenericClientPropertiesGet", "4f", ID),
  one("GenericClientPropertiesStatus", "50", IDS),

  one("SensorDescriptorGet", "8230"),
  one("SensorDescriptorGet", "8230", ID),
  one("SensorDescriptorStatus", "51", [
    {
      descriptors: [
        {
          propertyId: 0x004f,
          positiveTolerancePercent: 20,
          negativeTolerancePercent: 100,
          samplingFunction: "mean",
          measurementPeriodSeconds: 1,
          updateIntervalSeconds: 1.1,
        },
      ],
    },
    "4f00 33f3ff 02 40 41",
    [0x4f, 819, 4095, 2, 64, 65],
  ]),
  one("SensorDescriptorStatus", "51", [
    { unknownPropertyId: 0x004f, descriptors: [] },
    "4f00",
    [0x4f],
  ]),
  one("SensorGet", "8231"),
  one("SensorGet", "8231", ID),
  one("SensorStatus", "52", [
    {
      readings: [
        { propertyId: 0x004f, raw: fromHex("f5") },
        { propertyId: 0x0075, raw: fromHex("6608") },
      ],
    },
    "e009 f5  a20e 6608",
    [0, 0, 0x4f, -11, 0, 1, 0x75, 2150],
  ]),
  one("SensorStatus", "52", [
    { readings: [{ propertyId: 0x0800, raw: fromHex("a1b2") }] },
    // Wireshark 4.0 counts the length of format B from 0, where 4.2.14 counts it from 1.
    "03 0008 a1b2",
    MISREAD,
  ]),
  one("SensorStatus", "52", [
    { readings: [{ propertyId: 0x0019, raw: fromHex("") }] },
    "ff 1900",
    MISREAD,
  ]),
  one("SensorColumnGet", "8232", [{ propertyId: 1, x: fromHex("3c") }, "0100 3c", [1, 60]]),
  one("SensorColumnStatus", "53", [
    { propertyId: 1, column: fromHex("3c 1e 2b") },
    "0100 3c 1e 2b",
    [1, 60, 30, 43],
  ]),
  one("SensorSeriesGet", "8233", [
    { propertyId: 1, x1: fromHex("3c"), x2: fromHex("78") },
    "0100 3c 78",
    [1, 60, 120],
  ]),
  one("SensorSeriesStatus", "54", [
    { propertyId: 1, columns: fromHex("3c1e2b 5a1ef5") },
    "0100 3c1e2b 5a1ef5",
    [1, 60, 30, 43, 90, 30, -11],
  ]),
  one("SensorCadenceGet", "8234", ID),
  set("SensorCadence", "55", "56", CADENCE),
  one("SensorCadenceStatus", "57", CADENCE_IN_PERCENT),
  // Wireshark 4.0 expects a cadence, which 4.2.6 makes optional.
  one("SensorCadenceStatus", "57", [{ propertyId: 0x004f }, "4f00", MISREAD]),
  one("SensorSettingsGet", "8235", ID),
  one("SensorSettingsStatus", "58", [
    { propertyId: 0x0042, settingIds: [0x0043, 0x0074] },
    "4200 4300 7400",
    [0x42, 0x43, 0x74],
  ]),
  one("SensorSettingGet", "8236", [SETTING, "4200 4300", [0x42, 0x43]]),
  set("SensorSetting", "59", "5a", [
    { ...SETTING, raw: fromHex("29") },
    "4200 4300 29",
    [0x42, 0x43, 41],
  ]),
  one("SensorSettingStatus", "5b", [
    { ...SETTING, access: "read-write", raw: fromHex("29") },
    "4200 4300 03 29",
    [0x42, 0x43, 3, 41],
  ]),

  one("TimeGet", "8237"),
  one("TimeSet", "5c", TIME),
  one("TimeStatus", "5d", TIME),
  one("TimeStatus", "5d", [{ taiSeconds: 0 }, "0000000000", [0]]),
  one("TimeRoleGet", "8238"),
  one("TimeRoleSet", "8239", [{ role: "relay" }, "02", [2]]),
  one("TimeRoleStatus", "823a", [{ role: "client" }, "03", [3]]),
  one("TimeZoneGet", "823b"),
  one("TimeZoneSet", "823c", [
    { next: 2865, atTaiSeconds: 0xff01020304 },
    "ff 04030201ff",
    [255, 0xff01020304],
  ]),
  one("TimeZoneStatus", "823d", [
    { current: -960, next: 0, atTaiSeconds: 1 },
    "00 40 0100000000",
    [0, 64, 1],
  ]),
  one("TaiUtcDeltaGet", "823e"),
  one("TaiUtcDeltaSet", "823f", [
    { next: 32512, atTaiSeconds: 2 },
    "ff7f 0200000000",
    [0x7fff, 0, 2],
  ]),
  one("TaiUtcDeltaStatus", "8240", [
    { current: -255, next: 0, atTaiSeconds: 3 },
    "0000 ff00 0300000000",
    [0, 0, 255, 0, 3],
  ]),

  one("SchedulerActionGet", "8248", [{ index: 15 }, "0f", [15]]),
  one("SchedulerActionStatus", "5f", ACTION),
  one("SchedulerGet", "8249"),
  one("SchedulerStatus", "824a", [{ schedules: 0x8002 }, "0280", [0x8002]]),
  set("SchedulerAction", "60", "61", ACTION),
].flat();
