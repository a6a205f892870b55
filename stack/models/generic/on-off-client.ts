import { defineModel } from "../../access/definition.ts";
import { type Remote, RemoteState, reports, StateClient } from "../shared/state-client.ts";
import * as messages from "./on-off-messages.ts";

/** Switches Generic OnOff Servers (Mesh Model 3.4.1). */
export class GenericOnOffClient extends StateClient<
  typeof messages.GenericOnOffSet,
  typeof messages.GenericOnOffStatus
> {
  constructor() {
    super(definition);
  }

  /** @internal */
  protected get main(): Remote<
    typeof messages.GenericOnOffSet,
    typeof messages.GenericOnOffStatus
  > {
    return new RemoteState(
      this,
      messages.GenericOnOffGet,
      messages.GenericOnOffSet,
      messages.GenericOnOffSetUnacknowledged,
      messages.GenericOnOffStatus,
    );
  }
}

const definition = defineModel<GenericOnOffClient>({
  id: 0x1001,
  publishes: true,
  handlers: [reports(messages.GenericOnOffStatus)],
});
