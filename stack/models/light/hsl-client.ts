import { expects, type RequestOptions } from "../../access/client-model.ts";
import type { FieldsOf } from "../../access/codec/message.ts";
import { defineModel } from "../../access/definition.ts";
import type { Destination } from "../../core/link.ts";
import {
  RANGE_REFUSALS,
  type Remote,
  RemoteState,
  reports,
  StateClient,
} from "../shared/state-client.ts";
import * as messages from "./hsl-messages.ts";

/** Controls colour lights by hue and saturation (Mesh Model 6.6.3). */
export class LightHslClient extends StateClient<
  typeof messages.LightHslSet,
  typeof messages.LightHslStatus
> {
  constructor() {
    super(definition);
  }

  /** @internal */
  protected get main(): Remote<typeof messages.LightHslSet, typeof messages.LightHslStatus> {
    return new RemoteState(
      this,
      messages.LightHslGet,
      messages.LightHslSet,
      messages.LightHslSetUnacknowledged,
      messages.LightHslStatus,
    );
  }

  /** Its server is on the light's second element. */
  get hue(): Remote<typeof messages.LightHslHueSet, typeof messages.LightHslHueStatus> {
    return new RemoteState(
      this,
      messages.LightHslHueGet,
      messages.LightHslHueSet,
      messages.LightHslHueSetUnacknowledged,
      messages.LightHslHueStatus,
    );
  }

  /** Its server is on the light's third element. */
  get saturation(): Remote<
    typeof messages.LightHslSaturationSet,
    typeof messages.LightHslSaturationStatus
  > {
    return new RemoteState(
      this,
      messages.LightHslSaturationGet,
      messages.LightHslSaturationSet,
      messages.LightHslSaturationSetUnacknowledged,
      messages.LightHslSaturationStatus,
    );
  }

  get defaults(): Remote<
    typeof messages.LightHslDefaultSet,
    typeof messages.LightHslDefaultStatus
  > {
    return new RemoteState(
      this,
      messages.LightHslDefaultGet,
      messages.LightHslDefaultSet,
      messages.LightHslDefaultSetUnacknowledged,
      messages.LightHslDefaultStatus,
    );
  }

  get range(): Remote<typeof messages.LightHslRangeSet, typeof messages.LightHslRangeStatus> {
    return new RemoteState(
      this,
      messages.LightHslRangeGet,
      messages.LightHslRangeSet,
      messages.LightHslRangeSetUnacknowledged,
      messages.LightHslRangeStatus,
      RANGE_REFUSALS,
    );
  }

  getTarget(
    destination?: Destination,
    options?: RequestOptions,
  ): Promise<FieldsOf<typeof messages.LightHslTargetStatus>> {
    return this.request(
      destination,
      messages.LightHslTargetGet,
      {},
      messages.LightHslTargetStatus,
      options,
    );
  }
}

const definition = defineModel<LightHslClient>({
  id: 0x1309,
  publishes: true,
  handlers: [
    reports(messages.LightHslStatus),
    expects(messages.LightHslHueStatus),
    expects(messages.LightHslSaturationStatus),
    expects(messages.LightHslTargetStatus),
    expects(messages.LightHslDefaultStatus),
    expects(messages.LightHslRangeStatus),
  ],
});
