import { defineModel } from "../../access/definition.ts";
import { type Remote, RemoteState, reports, StateClient } from "../shared/state-client.ts";
import * as messages from "./power-on-off-messages.ts";

/** Reads and sets what an element does at power-up (Mesh Model 3.4.4). */
export class GenericPowerOnOffClient extends StateClient<
  typeof messages.GenericOnPowerUpSet,
  typeof messages.GenericOnPowerUpStatus
> {
  constructor() {
    super(definition);
  }

  /** @internal */
  protected get main(): Remote<
    typeof messages.GenericOnPowerUpSet,
    typeof messages.GenericOnPowerUpStatus
  > {
    return new RemoteState(
      this,
      messages.GenericOnPowerUpGet,
      messages.GenericOnPowerUpSet,
      messages.GenericOnPowerUpSetUnacknowledged,
      messages.GenericOnPowerUpStatus,
    );
  }
}

const definition = defineModel<GenericPowerOnOffClient>({
  id: 0x1008,
  publishes: true,
  handlers: [reports(messages.GenericOnPowerUpStatus)],
});
