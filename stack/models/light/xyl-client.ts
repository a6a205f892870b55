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
import * as messages from "./xyl-messages.ts";

/** Controls colour lights by CIE 1931 coordinates (Mesh Model 6.6.4). */
export class LightXylClient extends StateClient<
  typeof messages.LightXylSet,
  typeof messages.LightXylStatus
> {
  constructor() {
    super(definition);
  }

  /** @internal */
  protected get main(): Remote<typeof messages.LightXylSet, typeof messages.LightXylStatus> {
    return new RemoteState(
      this,
      messages.LightXylGet,
      messages.LightXylSet,
      messages.LightXylSetUnacknowledged,
      messages.LightXylStatus,
    );
  }

  get defaults(): Remote<
    typeof messages.LightXylDefaultSet,
    typeof messages.LightXylDefaultStatus
  > {
    return new RemoteState(
      this,
      messages.LightXylDefaultGet,
      messages.LightXylDefaultSet,
      messages.LightXylDefaultSetUnacknowledged,
      messages.LightXylDefaultStatus,
    );
  }

  get range(): Remote<typeof messages.LightXylRangeSet, typeof messages.LightXylRangeStatus> {
    return new RemoteState(
      this,
      messages.LightXylRangeGet,
      messages.LightXylRangeSet,
      messages.LightXylRangeSetUnacknowledged,
      messages.LightXylRangeStatus,
      RANGE_REFUSALS,
    );
  }

  getTarget(
    destination?: Destination,
    options?: RequestOptions,
  ): Promise<FieldsOf<typeof messages.LightXylTargetStatus>> {
    return this.request(
      destination,
      messages.LightXylTargetGet,
      {},
      messages.LightXylTargetStatus,
      options,
    );
  }
}

const definition = defineModel<LightXylClient>({
  id: 0x130e,
  publishes: true,
  handlers: [
    reports(messages.LightXylStatus),
    expects(messages.LightXylTargetStatus),
    expects(messages.LightXylDefaultStatus),
    expects(messages.LightXylRangeStatus),
  ],
});
