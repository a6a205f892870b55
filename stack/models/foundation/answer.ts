import type { Message } from "../../access/codec/message.ts";
import type { Handler } from "../../access/definition.ts";
import type { Model } from "../../access/model.ts";
import type { MeshNode } from "../../access/node.ts";
import type { MessageContext } from "../../core/link.ts";

/** A server whose states are the node's. */
export interface NodeServer<Node = MeshNode> extends Model {
  readonly node: Node;
}

/** Gives the reply's fields, or undefined for a request that the node's state prohibits. */
type Respond<Request, Reply, Node> = (
  node: Node,
  request: Request,
  context: MessageContext,
) => Reply | undefined;

/** A class, not a closure, so that preloading leaves the whole row in flash. */
class Answer<Request, Reply, Node> implements Handler<NodeServer<Node>> {
  constructor(
    readonly message: Message<Request>,
    private readonly reply: Message<Reply>,
    private readonly respond: Respond<Request, Reply, Node>,
  ) {}

  run(server: NodeServer<Node>, request: unknown, context: MessageContext): void {
    const fields = this.respond(server.node, request as Request, context);
    if (fields === undefined) server.host.environment.counters.malformed++;
    else server.reply(context, this.reply, fields);
  }
}

/** One row of a server's table: a request, its reply, and the call that leads from one to the other. */
/* @__NO_SIDE_EFFECTS__ */
export function answer<Request, Reply, Node = MeshNode>(
  request: Message<Request>,
  reply: Message<Reply>,
  respond: Respond<NoInfer<Request>, NoInfer<Reply>, Node>,
): Handler<NodeServer<Node>> {
  return Object.freeze(new Answer(request, reply, respond));
}
