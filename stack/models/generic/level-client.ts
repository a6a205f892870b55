import type { FieldsOf } from "../../access/codec/message.ts";
import { defineModel } from "../../access/definition.ts";
import {
  type ChangeOf,
  Command,
  type Remote,
  RemoteState,
  reports,
  StateClient,
} from "../shared/state-client.ts";
import * as messages from "./level-messages.ts";

type Step = ChangeOf<typeof messages.GenericDeltaSet>;
type LevelStatus = FieldsOf<typeof messages.GenericLevelStatus>;

/** Sets, steps and moves Generic Level Servers (Mesh Model 3.4.2). */
export class GenericLevelClient extends StateClient<
  typeof messages.GenericLevelSet,
  typeof messages.GenericLevelStatus
> {
  constructor() {
    super(definition);
  }

  /** @internal */
  protected get main(): Remote<
    typeof messages.GenericLevelSet,
    typeof messages.GenericLevelStatus
  > {
    return new RemoteState(
      this,
      messages.GenericLevelGet,
      messages.GenericLevelSet,
      messages.GenericLevelSetUnacknowledged,
      messages.GenericLevelStatus,
    );
  }

  /** With `continues`, `deltaLevel` counts from where the client's last transaction began. */
  get delta(): Command<Step, LevelStatus> {
    return new Command(
      this,
      messages.GenericDeltaSet,
      messages.GenericDeltaSetUnacknowledged,
      messages.GenericLevelStatus,
    );
  }

  /** Changes by `deltaLevel` in each `transitionTimeMs`, until a `deltaLevel` of 0. */
  get move(): Command<Step, LevelStatus> {
    return new Command(
      this,
      messages.GenericMoveSet,
      messages.GenericMoveSetUnacknowledged,
      messages.GenericLevelStatus,
    );
  }
}

const definition = defineModel<GenericLevelClient>({
  id: 0x1003,
  publishes: true,
  handlers: [reports(messages.GenericLevelStatus)],
});
