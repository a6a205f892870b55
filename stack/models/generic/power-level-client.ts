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
import * as messages from "./power-level-messages.ts";

/** Mesh Model 3.4.5 */
export class GenericPowerLevelClient extends StateClient<
  typeof messages.GenericPowerLevelSet,
  typeof messages.GenericPowerLevelStatus
> {
  constructor() {
    super(definition);
  }

  /** @internal */
  protected get main(): Remote<
    typeof messages.GenericPowerLevelSet,
    typeof messages.GenericPowerLevelStatus
  > {
    return new RemoteState(
      this,
      messages.GenericPowerLevelGet,
      messages.GenericPowerLevelSet,
      messages.GenericPowerLevelSetUnacknowledged,
      messages.GenericPowerLevelStatus,
    );
  }

  get defaults(): Remote<
    typeof messages.GenericPowerDefaultSet,
    typeof messages.GenericPowerDefaultStatus
  > {
    return new RemoteState(
      this,
      messages.GenericPowerDefaultGet,
      messages.GenericPowerDefaultSet,
      messages.GenericPowerDefaultSetUnacknowledged,
      messages.GenericPowerDefaultStatus,
    );
  }

  get range(): Remote<
    typeof messages.GenericPowerRangeSet,
    typeof messages.GenericPowerRangeStatus
  > {
    return new RemoteState(
      this,
      messages.GenericPowerRangeGet,
      messages.GenericPowerRangeSet,
      messages.GenericPowerRangeSetUnacknowledged,
      messages.GenericPowerRangeStatus,
      RANGE_REFUSALS,
    );
  }

  getLast(
    destination?: Destination,
    options?: RequestOptions,
  ): Promise<FieldsOf<typeof messages.GenericPowerLastStatus>> {
    return this.request(
      destination,
      messages.GenericPowerLastGet,
      {},
      messages.GenericPowerLastStatus,
      options,
    );
  }
}

const definition = defineModel<GenericPowerLevelClient>({
  id: 0x100b,
  publishes: true,
  handlers: [
    reports(messages.GenericPowerLevelStatus),
    expects(messages.GenericPowerLastStatus),
    expects(messages.GenericPowerDefaultStatus),
    expects(messages.GenericPowerRangeStatus),
  ],
});
