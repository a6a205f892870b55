import { defineModel } from "../../access/definition.ts";
import { type Remote, RemoteState, reports, StateClient } from "../shared/state-client.ts";
import * as messages from "./default-transition-time-messages.ts";

/** Mesh Model 3.4.3 */
export class GenericDefaultTransitionTimeClient extends StateClient<
  typeof messages.GenericDefaultTransitionTimeSet,
  typeof messages.GenericDefaultTransitionTimeStatus
> {
  constructor() {
    super(definition);
  }

  /** @internal */
  protected get main(): Remote<
    typeof messages.GenericDefaultTransitionTimeSet,
    typeof messages.GenericDefaultTransitionTimeStatus
  > {
    return new RemoteState(
      this,
      messages.GenericDefaultTransitionTimeGet,
      messages.GenericDefaultTransitionTimeSet,
      messages.GenericDefaultTransitionTimeSetUnacknowledged,
      messages.GenericDefaultTransitionTimeStatus,
    );
  }
}

const definition = defineModel<GenericDefaultTransitionTimeClient>({
  id: 0x1005,
  publishes: true,
  handlers: [reports(messages.GenericDefaultTransitionTimeStatus)],
});
