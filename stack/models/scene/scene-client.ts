import { expects, type RequestOptions } from "../../access/client-model.ts";
import type { FieldsOf } from "../../access/codec/message.ts";
import { defineModel } from "../../access/definition.ts";
import type { Destination, SendOptions } from "../../core/link.ts";
import { type ChangeOf, Command, reports, TransactionClient } from "../shared/state-client.ts";
import * as messages from "./scene-messages.ts";

type SceneStatus = FieldsOf<typeof messages.SceneStatus>;
type RegisterStatus = FieldsOf<typeof messages.SceneRegisterStatus>;
type Recall = ChangeOf<typeof messages.SceneRecall>;
type Scene = FieldsOf<typeof messages.SceneStore>;

/** Mesh Model 5.2.2.11 */
const REFUSALS = Object.freeze(["Scene Register Full", "Scene Not Found"]);

/** Stores and recalls scenes (Mesh Model 5.4.2). No destination means the publication's. */
export class SceneClient extends TransactionClient<SceneStatus> {
  constructor() {
    super(definition);
  }

  get(destination?: Destination, options?: RequestOptions): Promise<SceneStatus> {
    return this.request(destination, messages.SceneGet, {}, messages.SceneStatus, options);
  }

  getRegister(destination?: Destination, options?: RequestOptions): Promise<RegisterStatus> {
    return this.request(
      destination,
      messages.SceneRegisterGet,
      {},
      messages.SceneRegisterStatus,
      options,
    );
  }

  recall(
    destination: Destination | undefined,
    change: Recall,
    options?: RequestOptions,
  ): Promise<SceneStatus> {
    return this.recalling.set(destination, change, options);
  }

  recallUnacknowledged(
    destination: Destination | undefined,
    change: Recall,
    options?: SendOptions,
  ): Promise<void> {
    return this.recalling.setUnacknowledged(destination, change, options);
  }

  store(
    destination: Destination | undefined,
    scene: Scene,
    options?: RequestOptions,
  ): Promise<RegisterStatus> {
    return this.storing.set(destination, scene, options);
  }

  storeUnacknowledged(
    destination: Destination | undefined,
    scene: Scene,
    options?: SendOptions,
  ): Promise<void> {
    return this.storing.setUnacknowledged(destination, scene, options);
  }

  delete(
    destination: Destination | undefined,
    scene: Scene,
    options?: RequestOptions,
  ): Promise<RegisterStatus> {
    return this.request(
      destination,
      messages.SceneDelete,
      scene,
      messages.SceneRegisterStatus,
      options,
    );
  }

  deleteUnacknowledged(
    destination: Destination | undefined,
    scene: Scene,
    options?: SendOptions,
  ): Promise<void> {
    return this.send(destination, messages.SceneDeleteUnacknowledged, scene, options);
  }

  private get recalling(): Command<Recall, SceneStatus> {
    return new Command(
      this,
      messages.SceneRecall,
      messages.SceneRecallUnacknowledged,
      messages.SceneStatus,
      REFUSALS,
    );
  }

  private get storing(): Command<Scene, RegisterStatus> {
    return new Command(
      this,
      messages.SceneStore,
      messages.SceneStoreUnacknowledged,
      messages.SceneRegisterStatus,
      REFUSALS,
    );
  }
}

const definition = defineModel<SceneClient>({
  id: 0x1205,
  publishes: true,
  handlers: [reports(messages.SceneStatus), expects(messages.SceneRegisterStatus)],
});
