import type { RawMessage } from "../access/access-layer.ts";
import { type Message, readOpcode } from "../access/codec/message.ts";
import type { BookObserver, KnownNode } from "../core/provisioning/address-book.ts";
import { oobRequest } from "../core/provisioning/oob.ts";
import { METHOD_NONE, METHOD_STATIC, type Start } from "../core/provisioning/pdus.ts";
import { equalBytes } from "../core/support/bytes.ts";
import type { Lifecycle } from "../core/support/environment.ts";
import { ConfigNodeResetStatus } from "../models/foundation/configuration-messages.ts";
import { SceneRegisterStatus } from "../models/scene/scene-messages.ts";
import type { Security } from "./entries.ts";
import { newNode } from "./node-states.ts";
import { applyReply } from "./replies.ts";
import type { Store } from "./store.ts";

/** Follows what the node does and hears. A failure here is reported, and fails no other call. */
export class Recorder implements BookObserver, Lifecycle {
  constructor(private readonly store: Store) {
    const { node, core, keys } = store;
    // Provisioning adds the first subnet before the node has its address.
    const storeKeys = (): void => void (node.isProvisioned && keys.store());
    node.subnets.onChange.listen(storeKeys);
    node.appKeys.onAdd.listen(storeKeys);
    node.onMessage.listen((message) => this.receive(message));
    core.addModule(this);
  }

  enrolled(span: KnownNode, netKeyIndex: number, start: Start): void {
    this.guard(() => this.addNode(span, netKeyIndex, securityOf(start)));
  }

  removed(address: number, elementCount: number): void {
    this.guard(() => this.store.dropNode(address, elementCount));
  }

  clear(): void {
    this.store.followRanges();
  }

  /** A device that is provisioned again keeps its name. */
  addNode(span: KnownNode, netKeyIndex: number, security: Security): void {
    const { store } = this;
    const earlier = store.book.nodes.find(
      ({ address, uuid }) => address !== span.address && equalBytes(uuid, span.uuid),
    );
    const { name, unknown } = earlier === undefined ? newNode(span) : store.nodeOf(earlier);
    const netKey = store.keys.netKey(netKeyIndex)!;
    const netKeys = [{ index: netKeyIndex, updated: netKey.phase === 2 }];
    store.setNode({ ...newNode(span), name, unknown, security, netKeys });
    if (security === "secure") return;
    store.keys.netTable.set(netKeyIndex, { ...netKey, minSecurity: security });
  }

  configured(
    address: number,
    reply: Message<unknown>,
    answer: object,
    request: Message<unknown>,
    fields: object,
  ): void {
    this.guard(() => {
      const { store } = this;
      const { keys, groups, core } = store;
      const node = store.findNode(address);
      if (node?.address !== address) return;
      if (reply === ConfigNodeResetStatus) return void store.book.remove(address);
      const surroundings = {
        keys,
        crypto: core.environment.crypto,
        groups: () => groups.list().map((group) => group.address),
        used: groups.used.bind(groups),
      };
      applyReply(surroundings, node, reply, answer, request, fields);
      store.setNode(node);
    });
  }

  private receive({ payload, context }: RawMessage): void {
    if (readOpcode(payload) !== SceneRegisterStatus.opcode || context.appKeyIndex < 0) return;
    const status = SceneRegisterStatus.decode(payload);
    if (status === undefined || this.store.findNode(context.source) === undefined) return;
    this.store.scenes.setRegister(context.source, 1, status.scenes);
  }

  private guard(action: () => void): void {
    try {
      action();
    } catch (error) {
      this.store.core.environment.reportError(error);
    }
  }
}

/** Secure provisioning, as Mesh Protocol 5.4.3 defines it. */
function securityOf(start: Start): Security {
  if (start.method === METHOD_NONE) return "insecure";
  const isSecure =
    start.method === METHOD_STATIC
      ? start.publicKey === 1
      : oobRequest(start).action.endsWith("numeric") && start.size >= 6;
  return isSecure ? "secure" : "insecure";
}
