import type { ModelDefinition } from "../../access/definition.ts";
import { MeshError } from "../../core/support/errors.ts";
import { type DimmerOptions, limitsOf } from "../generic/dimmer-server.ts";
import { GenericLevelServer } from "../generic/level-server.ts";
import { SetupServer } from "../shared/setup-server.ts";
import { StateServer, type StateValues } from "../shared/state-server.ts";
import type { Range, State, StateKind } from "../shared/state.ts";
import type { TransitionOptions } from "../shared/transition-fields.ts";
import { LightLightnessServer } from "./lightness-server.ts";

export interface ColorOptions<Color> extends DimmerOptions {
  /** Called whenever any of the present values changes, so at each step of a transition. */
  readonly onChange?: (color: Color) => void;
  /** The Lightness Server to extend, if the light has one already. Give that the other options. */
  readonly light?: LightLightnessServer;
}

/** What the CTL, HSL and xyL Servers share: a light with two more states. */
export class ColorServer<Color> extends StateServer {
  readonly light: LightLightnessServer;

  /** @internal */
  constructor(
    definition: ModelDefinition,
    setup: ModelDefinition,
    options: ColorOptions<Color>,
    ...kinds: [kind: StateKind, range: Range | undefined][]
  ) {
    const { onPowerUp, range } = options;
    if (options.light !== undefined && (onPowerUp ?? range) !== undefined) {
      throw new MeshError("invalid-argument", "Give onPowerUp and range to the light itself");
    }
    const light = options.light ?? new LightLightnessServer({ onPowerUp, range });
    const states = kinds.map(([kind, limits]) =>
      light.group.add(kind, limitsOf(kind, `${kind.name}Range`, limits)),
    );
    super(definition, light.states.concat(states), options.onChange);
    this.light = this.extend(light);
    this.bring(new SetupServer(setup, this, light.setupServer));
  }

  get color(): Color {
    return Object.fromEntries(
      this.states.map((state) => [state.kind.name, state.present]),
    ) as Color;
  }

  /** A local change of some or all of the values. It is published at once. */
  set(color: Partial<Color>, options: TransitionOptions = {}): void {
    const names = this.states.map((state) => state.kind.name);
    const unknown = Object.keys(color).find((name) => !names.includes(name));
    if (unknown !== undefined) {
      throw new MeshError("invalid-argument", `${unknown} is none of ${names.join(", ")}`);
    }
    this.changeLocally(color as StateValues, options);
  }

  /** @internal */
  override notify(): void {
    this.onChange!(this.color as never);
  }
}

/** The server of a light's further element, with a Level Server for its first state. */
export class ColorPartServer extends StateServer {
  readonly level: GenericLevelServer;

  /** @internal */
  constructor(definition: ModelDefinition, ...states: State[]) {
    super(definition, states);
    this.level = this.extend(new GenericLevelServer({}, states[0]));
  }
}
