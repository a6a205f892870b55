import type { FieldsOf } from "../../access/codec/message.ts";
import { compositionPages, nearestPage, type Pages } from "../../access/composition-pages.ts";
import { defineModel } from "../../access/definition.ts";
import { encodeModelsMetadata } from "../../access/models-metadata.ts";
import { MAXIMUM_ACCESS_PAYLOAD } from "../../core/link.ts";
import { concatBytes } from "../../core/support/bytes.ts";
import { checkRange } from "../../core/support/errors.ts";
import { answer } from "../foundation/answer.ts";
import { ConfigurationServer } from "../foundation/configuration-server.ts";
import { PrimaryServer } from "../shared/primary-element.ts";
import * as messages from "./large-composition-messages.ts";

/** What the opcode, the page number, the offset and the total size leave of a message. */
const LONGEST_PORTION = MAXIMUM_ACCESS_PAYLOAD - 7;

/** Gives out composition data in portions, and the models' metadata (Mesh Protocol 4.4.21). */
export class LargeCompositionDataServer extends PrimaryServer {
  constructor() {
    super(definition);
    this.extendShared(new ConfigurationServer());
  }

  /** Bad metadata fails `createNode`, and not a request long after. */
  protected override onAttach(): void {
    const { length } = encodeModelsMetadata(this.node.elements);
    checkRange("The size of the models' metadata", length, 0, 0xffff);
  }
}

function portionOf(
  pages: Pages,
  { page: wanted, offset }: FieldsOf<typeof messages.LargeCompositionDataGet>,
): FieldsOf<typeof messages.LargeCompositionDataStatus> {
  const { page, parts } = nearestPage(pages, wanted);
  const whole = concatBytes(...parts);
  return {
    page,
    offset,
    totalSize: whole.length,
    data: whole.subarray(offset, offset + LONGEST_PORTION),
  };
}

const definition = defineModel<LargeCompositionDataServer>({
  id: 0x0012,
  deviceKey: "server",
  handlers: [
    answer(messages.LargeCompositionDataGet, messages.LargeCompositionDataStatus, (node, request) =>
      portionOf(compositionPages(node), request),
    ),
    answer(messages.ModelsMetadataGet, messages.ModelsMetadataStatus, (node, request) =>
      portionOf(node.term?.metadataPages() ?? [[encodeModelsMetadata(node.elements)]], request),
    ),
  ],
});
