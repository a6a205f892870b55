/* global document, requestAnimationFrame, Option */

import { draw, drawShape, NetworkMap } from "./map.js";

const byId = (id) => document.getElementById(id);
const data = JSON.parse(byId("data").textContent);
const { nodes, groups, floods } = data;
const map = new NetworkMap(byId("map"), data);
const [view, slider, playButton] = ["view", "time", "play"].map(byId);

/** In the flood's milliseconds: how long a packet's ring is seen, and the longest silence played. */
const WAVE_MS = 10;
const LONGEST_SILENCE_MS = 30;
const PLAYING_TIME_MS = 6000;

const formatTime = (ms) => (ms < 1000 ? `${ms.toFixed(0)} ms` : `${(ms / 1000).toFixed(2)} s`);
const hopsOf = (count) => `${count} hop${count === 1 ? "" : "s"}`;
const addressed = (flood) => flood.deliveries.length + flood.missed.length;

function describeFlood(flood) {
  const target = [...nodes, ...groups].find(({ address }) => address === flood.to)?.name;
  const to = target ?? `0x${flood.to.toString(16).padStart(4, "0")}`;
  const missed = flood.missed.length > 0 ? ` · missed ${flood.missed.length}` : "";
  return `${flood.seconds.toFixed(1)} s · ${flood.name} · ${nodes[flood.from].name} → ${to}${missed}`;
}

function showLegend(low, high, states) {
  const item = (text, role, state) => {
    const element = document.createElement("li");
    const group = draw(draw(element, "svg", { viewBox: "-9 -9 18 18" }), "g", { class: "node" });
    group.dataset.state = state;
    drawShape(group, role, 6);
    element.append(text);
    return element;
  };
  const ramp = document.createElement("li");
  ramp.append(low, Object.assign(document.createElement("i"), { className: "ramp" }), high);
  const roles = Object.entries({ relay: "relay", node: "no relay", lowPower: "Low Power" })
    .filter(([role]) => nodes.some((node) => node.role === role))
    .map(([role, text]) => item(text, role, "idle"));
  const marks = Object.entries(states).map(([state, text]) => item(text, "relay", state));
  byId("legend").replaceChildren(ramp, ...marks, ...roles);
}

function showLoad() {
  map.reset();
  const most = nodes.reduce((a, node) => Math.max(a, node.advertisingPercent), 0.001);
  nodes.forEach(({ advertisingPercent: share }, index) => {
    map.paint(index, "delivered", share / most, `advertises ${share.toFixed(2)}% of the time`);
  });
  byId("status").textContent = "The share of the time that each node advertises.";
  showLegend("0%", `${most.toFixed(1)}%`, {});
}

/** Gives the function that shows the flood at a position of the slider. */
function loadFlood(flood) {
  map.reset(flood.moved);
  const hops = new Map([[flood.from, 0]]);
  for (const [node, , from] of flood.arrivals) hops.set(node, (hops.get(from) ?? 0) + 1);
  const farthest = Math.max(2, ...hops.values());
  const shade = (node) => Math.max(0, (hops.get(node) ?? 0) - 1) / (farthest - 1);
  const edges = flood.arrivals.map(([node, ms, from]) => [
    map.addEdge(from, node, shade(node)),
    ms,
  ]);
  const heardAt = new Map(flood.arrivals.map(([node, ms]) => [node, ms]));
  const deliveredAt = new Map(flood.deliveries);
  const [missed, unpowered] = [new Set(flood.missed), new Set(flood.unpowered)];

  // Silences are cut short, or the wait for a Low Power node's poll would take all of the slider.
  const stops = [{ position: 0, ms: 0 }];
  for (const [, ms] of flood.sends) {
    const last = stops.at(-1);
    stops.push({ position: last.position + Math.min(ms - last.ms, LONGEST_SILENCE_MS), ms });
  }
  const end = stops.at(-1).position + WAVE_MS;
  slider.max = end;
  const states = {
    origin: "sender",
    delivered: "delivered",
    heard: "only heard",
    missed: "missed",
  };
  if (unpowered.size > 0) states.off = "no power";
  showLegend(hopsOf(1), hopsOf(farthest), states);

  const stateOf = (node, now, isOver) => {
    const way = () => `${hopsOf(hops.get(node))} from the sender`;
    if (node === flood.from) return ["origin", "the sender"];
    if (deliveredAt.get(node) <= now) {
      return ["delivered", `delivered after ${formatTime(deliveredAt.get(node))}, ${way()}`];
    }
    if (missed.has(node) && isOver) {
      return ["missed", unpowered.has(node) ? "missed it, without power" : "missed it"];
    }
    if (heardAt.get(node) <= now) {
      return ["heard", `heard it after ${formatTime(heardAt.get(node))}, ${way()}`];
    }
    return unpowered.has(node) ? ["off", "no power"] : ["idle", "has not heard it"];
  };
  return (position) => {
    const stop = stops.findLast((each) => each.position <= position);
    const now = stop.ms + position - stop.position;
    const isOver = position >= end - 0.01;
    nodes.forEach((_, node) => {
      const [state, detail] = stateOf(node, now, isOver);
      map.paint(node, state, shade(node), detail);
    });
    for (const [edge, ms] of edges) edge.style.display = ms <= now ? "" : "none";
    const sends = flood.sends.filter(([, ms]) => ms <= now);
    const waves = sends.map(([node, ms]) => [node, (now - ms) / WAVE_MS]);
    map.showWaves(isOver ? [] : waves.filter(([, spread]) => spread < 1));
    const delivered = flood.deliveries.filter(([, ms]) => ms <= now).length;
    byId("clock").textContent = formatTime(now);
    byId("status").textContent =
      `Delivered to ${delivered} of ${addressed(flood)}, with ${sends.length} packets.`;
  };
}

let showAt;
/** Set while it plays. Each start makes a new one, which ends the frames of the last. */
let playback;

function seek(position) {
  slider.value = position;
  showAt(Math.min(position, Number(slider.max)));
}

function setPlaying(on) {
  const mine = (playback = on ? {} : undefined);
  playButton.textContent = on ? "Pause" : "Play";
  if (!on) return;
  const end = Number(slider.max);
  const from = Number(slider.value) >= end - 0.01 ? 0 : Number(slider.value);
  let startedAt;
  requestAnimationFrame(function frame(time) {
    if (playback !== mine) return;
    const position = from + ((time - (startedAt ??= time)) * end) / PLAYING_TIME_MS;
    seek(position);
    if (position < end) requestAnimationFrame(frame);
    else setPlaying(false);
  });
}

function showView() {
  setPlaying(false);
  const flood = floods[view.value];
  byId("player").hidden = flood === undefined;
  if (flood === undefined) return showLoad();
  showAt = loadFlood(flood);
  seek(Number(slider.max));
}

view.append(new Option("Load of each node", "load"));
floods.forEach((flood, index) => view.append(new Option(describeFlood(flood), index)));
// It opens on the message that reached the most nodes.
const size = (flood) => flood.deliveries.length * nodes.length + flood.arrivals.length;
const widest = floods.reduce((a, b) => (size(b) > size(a) ? b : a), floods[0]);
view.selectedIndex = 1 + floods.indexOf(widest);
view.addEventListener("change", showView);
playButton.addEventListener("click", () => setPlaying(playback === undefined));
slider.addEventListener("input", () => {
  setPlaying(false);
  seek(Number(slider.value));
});
showView();
