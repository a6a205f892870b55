import type { ModelDefinition } from "../../access/definition.ts";
import type { Model } from "../../access/model.ts";
import { checkRange } from "../../core/support/errors.ts";
import { BoundStates } from "../shared/bound-states.ts";
import { SetupServer } from "../shared/setup-server.ts";
import { StateServer } from "../shared/state-server.ts";
import type { Range, StateKind } from "../shared/state.ts";
import type { TransitionOptions } from "../shared/transition-fields.ts";
import { GenericLevelServer } from "./level-server.ts";
import type { GenericOnOffServer } from "./on-off-server.ts";
import { GenericPowerOnOffServer, type PowerUpOptions } from "./power-on-off-server.ts";

export interface DimmerOptions extends PowerUpOptions {
  /** What the hardware can do when it is on. A client can narrow the range, but not widen it. */
  readonly range?: Range;
}

/** An app's range for a state, checked; the specification's if it gives none. */
export function limitsOf(kind: StateKind, name: string, range: Range | undefined): Range {
  if (range === undefined) return kind;
  checkRange(`${name}.minimum`, range.minimum, kind.minimum, kind.maximum);
  checkRange(`${name}.maximum`, range.maximum, range.minimum, kind.maximum);
  return range;
}

/** What Generic Power Level and Light Lightness share, which is all but their messages. */
export class DimmerServer extends StateServer {
  readonly powerOnOff: GenericPowerOnOffServer;
  readonly level: GenericLevelServer;
  /** @internal */
  readonly setupServer: Model;

  /** @internal */
  constructor(
    definition: ModelDefinition,
    setup: ModelDefinition,
    kind: StateKind,
    options: DimmerOptions & { readonly onChange?: (...values: never[]) => void },
  ) {
    const state = new BoundStates().add(kind, limitsOf(kind, "range", options.range));
    super(definition, [state], options.onChange);
    const { onPowerUp } = options;
    this.powerOnOff = this.extend(new GenericPowerOnOffServer({ onPowerUp }, state));
    this.level = this.extend(new GenericLevelServer({}, state));
    this.setupServer = this.bring(new SetupServer(setup, this, this.powerOnOff.setupServer));
  }

  get onOff(): GenericOnOffServer {
    return this.powerOnOff.onOff;
  }

  /** A local change, to a value from 0 to 65,535. It is published at once. */
  set(value: number, options: TransitionOptions = {}): void {
    this.changeLocally({ [this.states[0].kind.name]: value }, options);
  }
}

/** @internal */
export function lastStatus<Fields>({ states: [state] }: StateServer): Fields {
  return { [state.kind.name]: state.last } as Fields;
}
