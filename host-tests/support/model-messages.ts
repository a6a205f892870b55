// An example of each generic, scene and light message. The octets are written from the tables of
// Mesh Model 3.2, 5.2.2, 6.3 and 7.1, and the fields are in the tables' order.

const TIMING = [{ tid: 0x7b, transitionTimeMs: 20_000, delayMs: 35 }, "7b 54 07"];
const REMAINING = [{ remainingTimeMs: 1500 }, "0f"];

const parts = (...all) => [
  Object.assign({}, ...all.map(([fields]) => fields)),
  all.map(([, hex]) => hex).join(""),
];
const one = (name, opcode, ...all) => {
  const [fields, hex] = parts(...all);
  return [{ name, fields, hex: (opcode + hex).replaceAll(" ", "") }];
};
const get = (name, opcode) => one(`${name}Get`, opcode);
const status = (name, ...rest) => one(`${name}Status`, ...rest);
const pair = (name, opcode, unacknowledged, ...all) => [
  ...one(name, opcode, ...all),
  ...one(`${name}Unacknowledged`, unacknowledged, ...all),
];
const set = (name, ...rest) => pair(`${name}Set`, ...rest);

const ON = [{ on: true }, "01"];
const TURNING_OFF = [{ on: true, targetOn: false }, "01 00"];
const POWER = [{ power: 0x1234 }, "3412"];
const POWER_RANGE = [{ powerMin: 0x0102, powerMax: 0xf0f1 }, "0201 f1f0"];
const LIGHTNESS = [{ lightness: 0xabcd }, "cdab"];
const TARGET_LIGHTNESS = [{ targetLightness: 0x0102 }, "0201"];
const LIGHTNESS_RANGE = [{ lightnessMin: 0x0102, lightnessMax: 0xf0f1 }, "0201 f1f0"];
const WHITE = [{ temperature: 2700, deltaUv: -2 }, "8c0a feff"];
const KELVIN_RANGE = [{ temperatureMin: 800, temperatureMax: 20_000 }, "2003 204e"];
const HUE = [{ hue: 0x1234 }, "3412"];
const SATURATION = [{ saturation: 0x5678 }, "7856"];
const HSL_RANGE = [
  { hueMin: 1, hueMax: 0x0203, saturationMin: 4, saturationMax: 0x0506 },
  "0100 0302 0400 0605",
];
const XY = [{ x: 0x1234, y: 0x5678 }, "3412 7856"];
const XY_RANGE = [{ xMin: 1, xMax: 0x0203, yMin: 4, yMax: 0x0506 }, "0100 0302 0400 0605"];
const REFUSED = [{ status: 2 }, "02"];
const SCENE = [{ sceneNumber: 0x0102 }, "0201"];
const MODE = [{ mode: true }, "01"];
const PROPERTY = [{ propertyId: 0x003c, raw: Uint8Array.of(0xe0, 0x93, 0x04) }, "3c00 e09304"];

export const MODEL_MESSAGES = [
  get("GenericOnOff", "8201"),
  set("GenericOnOff", "8202", "8203", ON, TIMING),
  status("GenericOnOff", "8204", TURNING_OFF, REMAINING),
  get("GenericLevel", "8205"),
  set("GenericLevel", "8206", "8207", [{ level: -32768 }, "0080"], TIMING),
  status("GenericLevel", "8208", [{ level: -2, targetLevel: 32767 }, "feff ff7f"], REMAINING),
  set("GenericDelta", "8209", "820a", [{ deltaLevel: -70_000 }, "90eefeff"], TIMING),
  set("GenericMove", "820b", "820c", [{ deltaLevel: -300 }, "d4fe"], TIMING),
  get("GenericDefaultTransitionTime", "820d"),
  set("GenericDefaultTransitionTime", "820e", "820f", [{ transitionTimeMs: 37_200_000 }, "fe"]),
  status("GenericDefaultTransitionTime", "8210", [{ transitionTimeMs: 620_000 }, "be"]),
  get("GenericOnPowerUp", "8211"),
  status("GenericOnPowerUp", "8212", [{ onPowerUp: 1 }, "01"]),
  set("GenericOnPowerUp", "8213", "8214", [{ onPowerUp: 2 }, "02"]),
  get("GenericPowerLevel", "8215"),
  set("GenericPowerLevel", "8216", "8217", POWER, TIMING),
  status("GenericPowerLevel", "8218", POWER, [{ targetPower: 0xfffe }, "feff"], REMAINING),
  get("GenericPowerLast", "8219"),
  status("GenericPowerLast", "821a", POWER),
  get("GenericPowerDefault", "821b"),
  status("GenericPowerDefault", "821c", POWER),
  get("GenericPowerRange", "821d"),
  status("GenericPowerRange", "821e", REFUSED, POWER_RANGE),
  set("GenericPowerDefault", "821f", "8220", POWER),
  set("GenericPowerRange", "8221", "8222", POWER_RANGE),

  get("Scene", "8241"),
  pair("SceneRecall", "8242", "8243", SCENE, TIMING),
  status(
    "Scene",
    "5e",
    REFUSED,
    [{ currentScene: 0, targetScene: 0x0304 }, "0000 0403"],
    REMAINING,
  ),
  get("SceneRegister", "8244"),
  status("SceneRegister", "8245", REFUSED, [
    { currentScene: 7, scenes: [7, 0x0809] },
    "0700 0700 0908",
  ]),
  pair("SceneStore", "8246", "8247", SCENE),
  pair("SceneDelete", "829e", "829f", SCENE),

  get("LightLightness", "824b"),
  set("LightLightness", "824c", "824d", LIGHTNESS, TIMING),
  status("LightLightness", "824e", LIGHTNESS, TARGET_LIGHTNESS, REMAINING),
  get("LightLightnessLinear", "824f"),
  set("LightLightnessLinear", "8250", "8251", LIGHTNESS, TIMING),
  status("LightLightnessLinear", "8252", LIGHTNESS, TARGET_LIGHTNESS, REMAINING),
  get("LightLightnessLast", "8253"),
  status("LightLightnessLast", "8254", LIGHTNESS),
  get("LightLightnessDefault", "8255"),
  status("LightLightnessDefault", "8256", LIGHTNESS),
  get("LightLightnessRange", "8257"),
  status("LightLightnessRange", "8258", REFUSED, LIGHTNESS_RANGE),
  set("LightLightnessDefault", "8259", "825a", LIGHTNESS),
  set("LightLightnessRange", "825b", "825c", LIGHTNESS_RANGE),

  get("LightCtl", "825d"),
  set("LightCtl", "825e", "825f", LIGHTNESS, WHITE, TIMING),
  status(
    "LightCtl",
    "8260",
    LIGHTNESS,
    [{ temperature: 2700 }, "8c0a"],
    TARGET_LIGHTNESS,
    [{ targetTemperature: 6500 }, "6419"],
    REMAINING,
  ),
  get("LightCtlTemperature", "8261"),
  get("LightCtlTemperatureRange", "8262"),
  status("LightCtlTemperatureRange", "8263", REFUSED, KELVIN_RANGE),
  set("LightCtlTemperature", "8264", "8265", WHITE, TIMING),
  status(
    "LightCtlTemperature",
    "8266",
    WHITE,
    [{ targetTemperature: 6500, targetDeltaUv: 3 }, "6419 0300"],
    REMAINING,
  ),
  get("LightCtlDefault", "8267"),
  status("LightCtlDefault", "8268", LIGHTNESS, WHITE),
  set("LightCtlDefault", "8269", "826a", LIGHTNESS, WHITE),
  set("LightCtlTemperatureRange", "826b", "826c", KELVIN_RANGE),

  get("LightHsl", "826d"),
  get("LightHslHue", "826e"),
  set("LightHslHue", "826f", "8270", HUE, TIMING),
  status("LightHslHue", "8271", HUE, [{ targetHue: 0x0304 }, "0403"], REMAINING),
  get("LightHslSaturation", "8272"),
  set("LightHslSaturation", "8273", "8274", SATURATION, TIMING),
  status(
    "LightHslSaturation",
    "8275",
    SATURATION,
    [{ targetSaturation: 0x0304 }, "0403"],
    REMAINING,
  ),
  set("LightHsl", "8276", "8277", LIGHTNESS, HUE, SATURATION, TIMING),
  status("LightHsl", "8278", LIGHTNESS, HUE, SATURATION, REMAINING),
  get("LightHslTarget", "8279"),
  status(
    "LightHslTarget",
    "827a",
    TARGET_LIGHTNESS,
    [{ targetHue: 3, targetSaturation: 4 }, "0300 0400"],
    REMAINING,
  ),
  get("LightHslDefault", "827b"),
  status("LightHslDefault", "827c", LIGHTNESS, HUE, SATURATION),
  get("LightHslRange", "827d"),
  status("LightHslRange", "827e", REFUSED, HSL_RANGE),
  set("LightHslDefault", "827f", "8280", LIGHTNESS, HUE, SATURATION),
  set("LightHslRange", "8281", "8282", HSL_RANGE),

  get("LightXyl", "8283"),
  set("LightXyl", "8284", "8285", LIGHTNESS, XY, TIMING),
  status("LightXyl", "8286", LIGHTNESS, XY, REMAINING),
  get("LightXylTarget", "8287"),
  status(
    "LightXylTarget",
    "8288",
    TARGET_LIGHTNESS,
    [{ targetX: 3, targetY: 4 }, "0300 0400"],
    REMAINING,
  ),
  get("LightXylDefault", "8289"),
  status("LightXylDefault", "828a", LIGHTNESS, XY),
  get("LightXylRange", "828b"),
  status("LightXylRange", "828c", REFUSED, XY_RANGE),
  set("LightXylDefault", "828d", "828e", LIGHTNESS, XY),
  set("LightXylRange", "828f", "8290", XY_RANGE),

  get("LightLcMode", "8291"),
  set("LightLcMode", "8292", "8293", MODE),
  status("LightLcMode", "8294", MODE),
  get("LightLcOm", "8295"),
  set("LightLcOm", "8296", "8297", MODE),
  status("LightLcOm", "8298", MODE),
  get("LightLcLightOnOff", "8299"),
  set("LightLcLightOnOff", "829a", "829b", ON, TIMING),
  status("LightLcLightOnOff", "829c", TURNING_OFF, REMAINING),
  one("LightLcPropertyGet", "829d", [{ propertyId: 0x003c }, "3c00"]),
  set("LightLcProperty", "62", "63", PROPERTY),
  status("LightLcProperty", "64", PROPERTY),
].flat();
