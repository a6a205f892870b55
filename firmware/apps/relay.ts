import { type Board, createNode, friend, gattProxy, type MeshNode, pbGatt, relay } from "xs-mesh";

/** A node that only serves others: it extends the network to far nodes, sleepers and phones. */
export default (board: Board): MeshNode =>
  createNode(board.platform, {
    product: { companyId: 0xffff, productId: 2, version: 1 },
    features: [relay(), friend(), gattProxy(), pbGatt()],
  });
