import { expects } from "../../access/client-model.ts";
import { defineModel } from "../../access/definition.ts";
import {
  RANGE_REFUSALS,
  type Remote,
  RemoteState,
  reports,
  StateClient,
} from "../shared/state-client.ts";
import * as messages from "./ctl-messages.ts";

/** Controls tunable white lights (Mesh Model 6.6.2). */
export class LightCtlClient extends StateClient<
  typeof messages.LightCtlSet,
  typeof messages.LightCtlStatus
> {
  constructor() {
    super(definition);
  }

  /** @internal */
  protected get main(): Remote<typeof messages.LightCtlSet, typeof messages.LightCtlStatus> {
    return new RemoteState(
      this,
      messages.LightCtlGet,
      messages.LightCtlSet,
      messages.LightCtlSetUnacknowledged,
      messages.LightCtlStatus,
    );
  }

  /** Its server is on the light's second element. */
  get temperature(): Remote<
    typeof messages.LightCtlTemperatureSet,
    typeof messages.LightCtlTemperatureStatus
  > {
    return new RemoteState(
      this,
      messages.LightCtlTemperatureGet,
      messages.LightCtlTemperatureSet,
      messages.LightCtlTemperatureSetUnacknowledged,
      messages.LightCtlTemperatureStatus,
    );
  }

  get defaults(): Remote<
    typeof messages.LightCtlDefaultSet,
    typeof messages.LightCtlDefaultStatus
  > {
    return new RemoteState(
      this,
      messages.LightCtlDefaultGet,
      messages.LightCtlDefaultSet,
      messages.LightCtlDefaultSetUnacknowledged,
      messages.LightCtlDefaultStatus,
    );
  }

  get range(): Remote<
    typeof messages.LightCtlTemperatureRangeSet,
    typeof messages.LightCtlTemperatureRangeStatus
  > {
    return new RemoteState(
      this,
      messages.LightCtlTemperatureRangeGet,
      messages.LightCtlTemperatureRangeSet,
      messages.LightCtlTemperatureRangeSetUnacknowledged,
      messages.LightCtlTemperatureRangeStatus,
      RANGE_REFUSALS,
    );
  }
}

const definition = defineModel<LightCtlClient>({
  id: 0x1305,
  publishes: true,
  handlers: [
    reports(messages.LightCtlStatus),
    expects(messages.LightCtlTemperatureStatus),
    expects(messages.LightCtlDefaultStatus),
    expects(messages.LightCtlTemperatureRangeStatus),
  ],
});
