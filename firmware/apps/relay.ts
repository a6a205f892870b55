import { type Board, createNode, type MeshNode, relay } from "xs-mesh";

/** A node that only extends the network's reach. */
export default (board: Board): MeshNode =>
  createNode(board.platform, {
    product: { companyId: 0xffff, productId: 2, version: 1 },
    features: [relay()],
  });
