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
import * as messages from "./lightness-messages.ts";

/** Dims lights (Mesh Model 6.6.1). */
export class LightLightnessClient extends StateClient<
  typeof messages.LightLightnessSet,
  typeof messages.LightLightnessStatus
> {
  constructor() {
    super(definition);
  }

  /** @internal */
  protected get main(): Remote<
    typeof messages.LightLightnessSet,
    typeof messages.LightLightnessStatus
  > {
    return new RemoteState(
      this,
      messages.LightLightnessGet,
      messages.LightLightnessSet,
      messages.LightLightnessSetUnacknowledged,
      messages.LightLightnessStatus,
    );
  }

  get linear(): Remote<
    typeof messages.LightLightnessLinearSet,
    typeof messages.LightLightnessLinearStatus
  > {
    return new RemoteState(
      this,
      messages.LightLightnessLinearGet,
      messages.LightLightnessLinearSet,
      messages.LightLightnessLinearSetUnacknowledged,
      messages.LightLightnessLinearStatus,
    );
  }

  get defaults(): Remote<
    typeof messages.LightLightnessDefaultSet,
    typeof messages.LightLightnessDefaultStatus
  > {
    return new RemoteState(
      this,
      messages.LightLightnessDefaultGet,
      messages.LightLightnessDefaultSet,
      messages.LightLightnessDefaultSetUnacknowledged,
      messages.LightLightnessDefaultStatus,
    );
  }

  get range(): Remote<
    typeof messages.LightLightnessRangeSet,
    typeof messages.LightLightnessRangeStatus
  > {
    return new RemoteState(
      this,
      messages.LightLightnessRangeGet,
      messages.LightLightnessRangeSet,
      messages.LightLightnessRangeSetUnacknowledged,
      messages.LightLightnessRangeStatus,
      RANGE_REFUSALS,
    );
  }

  getLast(
    destination?: Destination,
    options?: RequestOptions,
  ): Promise<FieldsOf<typeof messages.LightLightnessLastStatus>> {
    return this.request(
      destination,
      messages.LightLightnessLastGet,
      {},
      messages.LightLightnessLastStatus,
      options,
    );
  }
}

const definition = defineModel<LightLightnessClient>({
  id: 0x1302,
  publishes: true,
  handlers: [
    reports(messages.LightLightnessStatus),
    expects(messages.LightLightnessLinearStatus),
    expects(messages.LightLightnessLastStatus),
    expects(messages.LightLightnessDefaultStatus),
    expects(messages.LightLightnessRangeStatus),
  ],
});
