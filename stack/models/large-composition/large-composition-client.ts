import { expects, type RequestOptions as Options } from "../../access/client-model.ts";
import type { FieldsOf } from "../../access/codec/message.ts";
import { defineModel } from "../../access/definition.ts";
import { formatAddress } from "../../core/address.ts";
import { MeshError } from "../../core/support/errors.ts";
import { ask } from "../foundation/configuration-request.ts";
import { PrimaryClient } from "../shared/primary-element.ts";
import * as large from "./large-composition-messages.ts";

type Portion = FieldsOf<typeof large.LargeCompositionDataStatus>;
type Page = Pick<Portion, "page" | "data">;

/**
 * Reads composition data of any size, and models' metadata (Mesh Protocol 4.4.22). A node that
 * lacks the wanted page gives the nearest below.
 */
export class LargeCompositionDataClient extends PrimaryClient {
  constructor() {
    super(definition);
  }

  largeCompositionDataGet(
    address: number,
    page: number,
    offset: number,
    options?: Options,
  ): Promise<Portion> {
    return ask(
      this,
      address,
      large.LargeCompositionDataGet,
      { page, offset },
      large.LargeCompositionDataStatus,
      {
        ...options,
        matches: (reply) => reply.offset === offset,
      },
    );
  }

  modelsMetadataGet(
    address: number,
    page: number,
    offset: number,
    options?: Options,
  ): Promise<Portion> {
    return ask(
      this,
      address,
      large.ModelsMetadataGet,
      { page, offset },
      large.ModelsMetadataStatus,
      {
        ...options,
        matches: (reply) => reply.offset === offset,
      },
    );
  }

  /** A whole page, in as many requests as that takes. */
  readCompositionPage(address: number, page: number, options?: Options): Promise<Page> {
    return readPage(address, (offset) =>
      this.largeCompositionDataGet(address, page, offset, options),
    );
  }

  readMetadataPage(address: number, page: number, options?: Options): Promise<Page> {
    return readPage(address, (offset) => this.modelsMetadataGet(address, page, offset, options));
  }
}

async function readPage(address: number, get: (offset: number) => Promise<Portion>): Promise<Page> {
  let portion = await get(0);
  const { page, totalSize } = portion;
  const data = new Uint8Array(totalSize);
  for (;;) {
    const end = portion.offset + portion.data.length;
    const isStuck = end === portion.offset && end < totalSize;
    if (portion.page !== page || portion.totalSize !== totalSize || end > totalSize || isStuck) {
      const problem = `The portions of page ${page} of ${formatAddress(address)} do not fit together`;
      throw new MeshError("refused", problem);
    }
    data.set(portion.data, portion.offset);
    if (end === totalSize) return { page, data };
    portion = await get(end);
  }
}

const definition = defineModel<LargeCompositionDataClient>({
  id: 0x0013,
  deviceKey: "client",
  handlers: [expects(large.LargeCompositionDataStatus), expects(large.ModelsMetadataStatus)],
});
