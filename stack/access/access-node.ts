import type { Attention } from "../core/attention.ts";
import type { Environment } from "../core/support/environment.ts";
import type { CompositionTerm } from "./composition-term.ts";
import type { Composition } from "./composition.ts";
import type { Element } from "./elements.ts";

/** What a model can know of its node, also when the core runs somewhere else. */
export interface AccessNode {
  readonly uuid: Uint8Array;
  readonly address: number;
  readonly elements: readonly Element[];
  readonly composition: Composition;
  readonly attention: Attention;
  /** @internal */
  readonly environment: Environment;
  /** @internal */
  readonly term?: CompositionTerm;
  /** @internal */
  readonly profileRecords?: readonly Uint8Array[];
}
