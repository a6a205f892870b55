import { type CompositionTerm, compositionTerm } from "../../access/composition-term.ts";
import type { MeshNode } from "../../access/node.ts";
import type { LinkListener } from "../../core/provisioning/link.ts";
import { NodeInterface } from "../../core/remote-provisioning/node-interface.ts";
import {
  REFRESH_COMPOSITION,
  REFRESH_DEVICE_KEY,
  RefreshState,
} from "../../core/remote-provisioning/refresh-state.ts";
import { Status } from "../../core/support/status.ts";
import { StoredRecord } from "../../core/support/stored-record.ts";

/** In the order of their codes. */
const PROCEDURES = Object.freeze(["device-key", "address", "composition"] as const);

export type RefreshListener = (procedure: (typeof PROCEDURES)[number]) => void;

/** Joins the core's part in a refresh to the node's composition (Mesh Protocol 3.11.8). */
export class ServerRefresh {
  private readonly term: CompositionTerm;
  private readonly state: RefreshState;

  /** Finishes a refresh that a power cut interrupted. */
  constructor(
    private readonly node: MeshNode,
    private readonly listener: RefreshListener | undefined,
  ) {
    this.term = compositionTerm(node);
    this.state = new RefreshState(node.core, () => this.term.begin() || this.forgetOldModels());
  }

  /** Undefined if the condition of table 4.338 is not met. */
  open(procedure: number, listener: LinkListener): NodeInterface | undefined {
    const { node, term } = this;
    if (procedure === REFRESH_COMPOSITION && !term.hasChanged) return undefined;
    const count = procedure === REFRESH_DEVICE_KEY ? term.elementCount : node.elements.length;
    return new NodeInterface(node.core, this.state, procedure, count, listener);
  }

  announce(procedure: number): void {
    try {
      this.listener?.(PROCEDURES[procedure]);
    } catch (error) {
      this.node.core.environment.reportError(error);
    }
  }

  /** Removes the bindings, subscriptions, publications and data of models that the node has lost. */
  private forgetOldModels(): Status {
    const { core, elements } = this.node;
    let status: Status = Status.Success;
    for (const name of core.environment.settings.names()) {
      if (!/^[bspd]\.\w\w\.\w+$/.test(name)) continue;
      const [, element, label] = name.split(".");
      if (elements[parseInt(element, 16)]?.models.some((model) => model.label === label)) continue;
      status ||= new StoredRecord(core.environment, name, 1).remove();
    }
    return status;
  }
}
