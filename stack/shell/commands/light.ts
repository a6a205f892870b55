import type * as light from "../../models/light/index.ts";
import { DEFAULT_PROPERTIES, type LcPropertyName } from "../../models/light/lc-properties.ts";
import type { Entries } from "../command.ts";
import { choice, decimal, integer, onOff } from "../parameter.ts";
import { named, withUnacknowledged } from "../request.ts";
import { type ClientCommands, clientGroup, signed, transition, unsigned } from "./states.ts";

export function lightGroups(): Entries {
  return {
    lightness: clientGroup(0x1302, lightnessCommands),
    ctl: clientGroup(0x1305, ctlCommands),
    hsl: clientGroup(0x1309, hslCommands),
    xyl: clientGroup(0x130e, xylCommands),
    ctrl: clientGroup(0x1311, controllerCommands),
  };
}

function lightnessCommands(of: ClientCommands<light.LightLightnessClient>): Entries {
  const lightness = unsigned("Lightness");
  const range = { lightnessMin: unsigned("Min", 1), lightnessMax: unsigned("Max", 1) };
  const change = { lightness, ...transition() };
  return {
    ...of.state("", "the lightness", change, (client) => client),
    ...of.state("linear-", "it on the linear scale", change, (client) => client.linear),
    "last-get": of.request("Get the last one above 0", [], (r) => r.client.getLast(r.to, r.how)),
    ...of.state("default-", "the default", { lightness }, (client) => client.defaults),
    ...of.state("range-", "the range", range, (client) => client.range),
  };
}

function ctlCommands(of: ClientCommands<light.LightCtlClient>): Entries {
  const kelvin = (name: string) => integer(`${name}(K)`, 800, 20_000);
  const white = { temperature: kelvin("Temp"), deltaUv: signed("DeltaUV") };
  const all = { lightness: unsigned("Lightness"), ...white };
  const range = { temperatureMin: kelvin("Min"), temperatureMax: kelvin("Max") };
  return {
    ...of.state("", "the lightness and white", { ...all, ...transition() }, (client) => client),
    ...of.state(
      "temp-",
      "the white, on the second element",
      { ...white, ...transition() },
      (client) => client.temperature,
    ),
    ...of.state("default-", "the defaults", all, (client) => client.defaults),
    ...of.state("range-", "the temperature range", range, (client) => client.range),
  };
}

function hslCommands(of: ClientCommands<light.LightHslClient>): Entries {
  const hue = unsigned("Hue");
  const saturation = unsigned("Saturation");
  const all = { lightness: unsigned("Lightness"), hue, saturation };
  const range = {
    hueMin: unsigned("HueMin"),
    hueMax: unsigned("HueMax"),
    saturationMin: unsigned("SatMin"),
    saturationMax: unsigned("SatMax"),
  };
  return {
    ...of.state("", "the colour", { ...all, ...transition() }, (client) => client),
    "target-get": of.request("Get where it is heading", [], (r) => r.client.getTarget(r.to, r.how)),
    ...of.state(
      "hue-",
      "the hue, on the second element",
      { hue, ...transition() },
      (client) => client.hue,
    ),
    ...of.state(
      "saturation-",
      "the saturation, on the third element",
      { saturation, ...transition() },
      (client) => client.saturation,
    ),
    ...of.state("default-", "the defaults", all, (client) => client.defaults),
    ...of.state("range-", "the ranges", range, (client) => client.range),
  };
}

function xylCommands(of: ClientCommands<light.LightXylClient>): Entries {
  const all = { lightness: unsigned("Lightness"), x: unsigned("X"), y: unsigned("Y") };
  const range = {
    xMin: unsigned("XMin"),
    xMax: unsigned("XMax"),
    yMin: unsigned("YMin"),
    yMax: unsigned("YMax"),
  };
  return {
    ...of.state("", "the colour", { ...all, ...transition() }, (client) => client),
    "target-get": of.request("Get where it is heading", [], (r) => r.client.getTarget(r.to, r.how)),
    ...of.state("default-", "the defaults", all, (client) => client.defaults),
    ...of.state("range-", "the ranges", range, (client) => client.range),
  };
}

function controllerCommands(of: ClientCommands<light.LightLcClient>): Entries {
  const mode = { mode: onOff() };
  const property = choice("Property", Object.keys(DEFAULT_PROPERTIES) as LcPropertyName[]);
  return {
    ...of.state("", "the light on or off", { on: onOff(), ...transition() }, (client) => client),
    ...of.state("mode-", "whether the controller runs", mode, (client) => client.mode),
    ...of.state("om-", "whether occupancy switches on", mode, (client) => client.occupancyMode),
    "prop-get": of.request("Get a property", [property], ({ client, to, how }, name) =>
      named(name, client.getProperty(to, name, how)),
    ),
    ...withUnacknowledged(
      of.request,
      "prop-set",
      "Set a property",
      [property, decimal("Value", 0, 0xffffff)],
      (r, name, value) => named(name, r.client.setProperty(r.to, name, value, r.how)),
      (r, name, value) => r.client.setPropertyUnacknowledged(r.to, name, value, r.how),
    ),
  };
}
