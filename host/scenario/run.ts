import type { MeshNode } from "xs-mesh";
import type { Keys } from "../decoder/index.ts";
import type { Finding, JsonValue } from "../input/index.ts";
import { Recorder, type Recording } from "../report/recorder.ts";
import { Commissioner, insist, meshNodeOf } from "../simulator/commissioner.ts";
import { Air, type Device, type Packet } from "../simulator/index.ts";
import { Random } from "../simulator/random.ts";
import { Timeline } from "../simulator/timeline.ts";
import type { Stage } from "./actions.ts";
import type { Target } from "./names.ts";
import type { Scenario } from "./scenario.ts";
import { blame, configure, findPublisher, loadApps } from "./set-up.ts";

export interface RunOptions {
  /** In place of the file's. */
  readonly seed?: number;
  readonly onPacket?: (packet: Packet) => void;
  /** Gets the simulated seconds so far, often; undefined while the nodes are being set up. */
  readonly onProgress?: (seconds: number | undefined) => void;
}

export interface Outcome extends Recording {
  readonly seed: number;
  readonly keys: Pick<Required<Keys>, "netKeys" | "appKeys">;
  /** The expectations that did not hold. */
  readonly failures: readonly Finding[];
}

/** A Low Power node looks for a friend 20 s after it is provisioned, and may need several tries. */
const LONGEST_SET_UP_SECONDS = 90;
/** For a new friendship to register its groups, and for the last messages to arrive. */
const SETTLING_SECONDS = 3;
const LONGEST_WAIT_FOR_POLLS_SECONDS = 30;
const LONGEST_STAGGER_MS = 60_000;
const SLICE_US = 100_000;
const MOST_FAILURES = 20;
const SCRIPT_STREAM = -2;

export async function runScenario(scenario: Scenario, options: RunOptions = {}): Promise<Outcome> {
  return new Run(scenario, options).play();
}

class Run implements Stage {
  readonly air: Air;
  private readonly seed: number;
  private readonly commissioner: Commissioner;
  private readonly recorder: Recorder;
  private readonly random: Random;
  /** The script's own, which counts from the end of the set-up. */
  private readonly agenda = new Timeline();
  private readonly devices: Device[] = [];
  private readonly addresses: number[] = [];
  private readonly tids = new Map<Device, number>();
  private readonly failures: Finding[] = [];

  constructor(
    private readonly scenario: Scenario,
    private readonly options: RunOptions,
  ) {
    this.seed = options.seed ?? scenario.air.seed ?? 1;
    this.air = new Air({ ...scenario.air, seed: this.seed });
    this.commissioner = new Commissioner(this.seed);
    this.random = new Random(this.seed, SCRIPT_STREAM);
    this.recorder = new Recorder(this.air, () => this.keys);
    if (options.onPacket !== undefined) this.air.listen(options.onPacket);
  }

  async play(): Promise<Outcome> {
    const { air, agenda, recorder, scenario } = this;
    await this.addNodes();
    await this.awaitFriendships();
    await this.startPublications();
    this.planScript();

    recorder.begin();
    const startUs = air.nowUs;
    const endUs = Math.round(scenario.seconds * 1e6);
    do {
      const nextUs = Math.min(agenda.nextUs, agenda.nowUs + SLICE_US, endUs);
      await air.run({ ms: (startUs + nextUs - air.nowUs) / 1000 });
      while (agenda.step(nextUs));
      this.options.onProgress?.(nextUs / 1e6);
    } while (agenda.nowUs < endUs);
    recorder.end(scenario.battery);

    await air.run({ seconds: SETTLING_SECONDS });
    await this.waitUntil(() => !recorder.awaitsPoll, LONGEST_WAIT_FOR_POLLS_SECONDS, endUs / 1e6);
    return { ...recorder.finish(), seed: this.seed, keys: this.keys, failures: this.failures };
  }

  addressOf(target: Target): number {
    return "address" in target ? target.address : this.addresses[target.node];
  }

  nodeOf(device: Device): MeshNode {
    return meshNodeOf(device)!;
  }

  nextTid(device: Device): number {
    const tid = this.tids.get(device) ?? 0;
    this.tids.set(device, (tid + 1) & 0xff);
    return tid;
  }

  after(seconds: number, action: () => void): void {
    this.agenda.after(Math.round(seconds * 1e6), action);
  }

  fail(place: JsonValue, problem: string): void {
    if (this.failures.length === MOST_FAILURES) return;
    this.failures.push(place.finding(`at ${this.agenda.nowUs / 1e6} s, ${problem}`));
  }

  private get keys(): Outcome["keys"] {
    return { netKeys: [this.commissioner.netKey], appKeys: [this.commissioner.appKey] };
  }

  private async addNodes(): Promise<void> {
    const apps = await loadApps(this.scenario);
    for (const plan of this.scenario.nodes) {
      const { name, position, groups, place } = plan;
      const device = blame(place, () => this.air.add(apps.get(plan.app)!, { name, position }));
      const { node } = blame(place, () => this.commissioner.join(device, groups));
      configure(node, plan, this.scenario.ttl);
      for (const { model } of plan.publications) findPublisher(node, model);
      this.devices.push(device);
      this.addresses.push(node.address);
      this.recorder.watch(device);
      // A provisioner takes one node after another, so their timers are not in step.
      if (node.lowPower !== undefined) await this.air.run({ ms: 50 + this.random.upTo(100) });
      this.options.onProgress?.(undefined);
    }
  }

  /**
   * Each begins at a random time within one period before the script. Otherwise all would send at
   * the same instant, and none in the first period.
   */
  private async startPublications(): Promise<void> {
    const starts = this.scenario.nodes.flatMap(({ publications }, index) =>
      publications.map(({ model, to, period, periodMs }) => {
        const { name } = this.devices[index];
        const { publication } = findPublisher(this.nodeOf(this.devices[index]), model);
        const settings = { destination: this.addressOf(to), appKeyIndex: 0, ...period };
        const start = (): void => insist(publication.set(settings), `${name} cannot publish`);
        const leadMs = this.random.upTo(Math.min(periodMs, LONGEST_STAGGER_MS));
        return { leadMs, start: () => blame(model, start) };
      }),
    );
    starts.sort((a, b) => b.leadMs - a.leadMs);
    for (const [index, { leadMs, start }] of starts.entries()) {
      start();
      await this.air.run({ ms: leadMs - (starts[index + 1]?.leadMs ?? 0) });
      this.options.onProgress?.(undefined);
    }
  }

  private planScript(): void {
    for (const { place, at, every, turns, spread, nodes, action } of this.scenario.script) {
      for (const node of nodes) {
        const take = (turn: number): void => {
          blame(place, () => action(this, this.devices[node], turn));
          if (turn + 1 < turns) this.after(every, () => take(turn + 1));
        };
        this.after(at + this.random.upTo(Math.floor(spread * 1000)) / 1000, () => take(0));
      }
    }
  }

  private async awaitFriendships(): Promise<void> {
    const sleepers = this.devices.flatMap((device) => this.nodeOf(device).lowPower ?? []);
    const allHaveFriends = (): boolean =>
      sleepers.every(({ enabled, friendAddress }) => !enabled || friendAddress !== undefined);
    await this.waitUntil(allHaveFriends, LONGEST_SET_UP_SECONDS, undefined);
    await this.air.run({ seconds: SETTLING_SECONDS });
  }

  private async waitUntil(holds: () => boolean, seconds: number, progress: number | undefined) {
    for (let waitedUs = 0; waitedUs < seconds * 1e6 && !holds(); waitedUs += SLICE_US) {
      await this.air.run({ ms: SLICE_US / 1000 });
      this.options.onProgress?.(progress);
    }
  }
}
