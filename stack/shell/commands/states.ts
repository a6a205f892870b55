/** The get, set and set-unack commands that the states of Mesh Model have in common. */

import type { RequestOptions } from "../../access/client-model.ts";
import type { Model } from "../../access/model.ts";
import { LONGEST_TRANSITION_MS } from "../../models/shared/transition-fields.ts";
import { type Entries, type Group, group } from "../command.ts";
import { modelName } from "../model-names.ts";
import { integer, optional, type Parameter, record, type Values } from "../parameter.ts";
import {
  instanceCommands,
  type RequestCommand,
  requestsOf,
  withUnacknowledged,
} from "../request.ts";

type To = number | undefined;

interface State<Change> {
  get?(to: To, options: RequestOptions): Promise<unknown>;
  set(to: To, change: Change, options: RequestOptions): Promise<unknown>;
  setUnacknowledged(to: To, change: Change, options: RequestOptions): Promise<void>;
}

export const unsigned = (name: string, low = 0): Parameter<number> => integer(name, low, 0xffff);
export const signed = (name: string): Parameter<number> => integer(name, -0x8000, 0x7fff);

export function transition(): Record<
  "transitionTimeMs" | "delayMs",
  Parameter<number | undefined>
> {
  return {
    transitionTimeMs: optional(integer("Trans(ms)", 0, LONGEST_TRANSITION_MS)),
    delayMs: optional(integer("Delay(ms)", 0, 1275)),
  };
}

export class ClientCommands<Client extends Model> {
  readonly request: RequestCommand<Client>;

  constructor(id: number) {
    this.request = requestsOf<Client>(id);
  }

  /** `prefix` begins the three names. */
  state<Shape extends Record<string, Parameter>>(
    prefix: string,
    what: string,
    shape: Shape,
    stateOf: (client: Client) => Required<State<NoInfer<Values<Shape>>>>,
  ): Entries {
    return {
      [`${prefix}get`]: this.request(`Get ${what}`, [], (r) => stateOf(r.client).get(r.to, r.how)),
      ...this.change(`${prefix}set`, `Set ${what}`, shape, stateOf),
    };
  }

  change<Shape extends Record<string, Parameter>>(
    name: string,
    summary: string,
    shape: Shape,
    stateOf: (client: Client) => State<NoInfer<Values<Shape>>>,
  ): Entries {
    return withUnacknowledged(
      this.request,
      name,
      summary,
      [record(shape)],
      (r, change) => stateOf(r.client).set(r.to, change, r.how),
      (r, change) => stateOf(r.client).setUnacknowledged(r.to, change, r.how),
    );
  }
}

export function clientGroup<Client extends Model>(
  id: number,
  entries: (commands: ClientCommands<Client>) => Entries,
): Group {
  return group(modelName(id).replace(" Client", ""), () => ({
    ...entries(new ClientCommands<Client>(id)),
    ...instanceCommands(id),
  }));
}
