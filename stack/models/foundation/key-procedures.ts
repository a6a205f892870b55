import type { RequestOptions as Options } from "../../access/client-model.ts";
import * as config from "./configuration-messages.ts";
import { ask } from "./configuration-request.ts";
import { NodeProcedures } from "./node-procedures.ts";

/** The Configuration Client's methods for a node's keys. */
export abstract class KeyProcedures extends NodeProcedures {
  async netKeyAdd(
    address: number,
    netKeyIndex: number,
    netKey: Uint8Array,
    options?: Options,
  ): Promise<void> {
    await ask(
      this,
      address,
      config.ConfigNetKeyAdd,
      { netKeyIndex, netKey },
      config.ConfigNetKeyStatus,
      options,
    );
  }

  async netKeyUpdate(
    address: number,
    netKeyIndex: number,
    netKey: Uint8Array,
    options?: Options,
  ): Promise<void> {
    await ask(
      this,
      address,
      config.ConfigNetKeyUpdate,
      { netKeyIndex, netKey },
      config.ConfigNetKeyStatus,
      options,
    );
  }

  async netKeyDelete(address: number, netKeyIndex: number, options?: Options): Promise<void> {
    await ask(
      this,
      address,
      config.ConfigNetKeyDelete,
      { netKeyIndex },
      config.ConfigNetKeyStatus,
      options,
    );
  }

  async netKeyGet(address: number, options?: Options): Promise<readonly number[]> {
    return (await ask(this, address, config.ConfigNetKeyGet, {}, config.ConfigNetKeyList, options))
      .netKeyIndexes;
  }

  async appKeyAdd(
    address: number,
    netKeyIndex: number,
    appKeyIndex: number,
    appKey: Uint8Array,
    options?: Options,
  ): Promise<void> {
    await ask(
      this,
      address,
      config.ConfigAppKeyAdd,
      { netKeyIndex, appKeyIndex, appKey },
      config.ConfigAppKeyStatus,
      options,
    );
  }

  async appKeyUpdate(
    address: number,
    netKeyIndex: number,
    appKeyIndex: number,
    appKey: Uint8Array,
    options?: Options,
  ): Promise<void> {
    await ask(
      this,
      address,
      config.ConfigAppKeyUpdate,
      { netKeyIndex, appKeyIndex, appKey },
      config.ConfigAppKeyStatus,
      options,
    );
  }

  async appKeyDelete(
    address: number,
    netKeyIndex: number,
    appKeyIndex: number,
    options?: Options,
  ): Promise<void> {
    await ask(
      this,
      address,
      config.ConfigAppKeyDelete,
      { netKeyIndex, appKeyIndex },
      config.ConfigAppKeyStatus,
      options,
    );
  }

  async appKeyGet(
    address: number,
    netKeyIndex: number,
    options?: Options,
  ): Promise<readonly number[]> {
    return (
      await ask(
        this,
        address,
        config.ConfigAppKeyGet,
        { netKeyIndex },
        config.ConfigAppKeyList,
        options,
      )
    ).appKeyIndexes;
  }

  async keyRefreshPhaseGet(
    address: number,
    netKeyIndex: number,
    options?: Options,
  ): Promise<number> {
    return (
      await ask(
        this,
        address,
        config.ConfigKeyRefreshPhaseGet,
        { netKeyIndex },
        config.ConfigKeyRefreshPhaseStatus,
        options,
      )
    ).phase;
  }

  /** Gives the new phase. A node ignores transition 2 in phase 0, so that call times out. */
  async keyRefreshPhaseSet(
    address: number,
    netKeyIndex: number,
    transition: 2 | 3,
    options?: Options,
  ): Promise<number> {
    return (
      await ask(
        this,
        address,
        config.ConfigKeyRefreshPhaseSet,
        { netKeyIndex, transition },
        config.ConfigKeyRefreshPhaseStatus,
        options,
      )
    ).phase;
  }
}
