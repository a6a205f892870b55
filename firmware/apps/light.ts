import { type Board, createNode, GenericOnOffServer, type MeshNode, relay } from "xs-mesh";

/** A light that can be switched, and that relays for its neighbours. */
export default (board: Board): MeshNode =>
  createNode(board.platform, {
    product: { companyId: 0xffff, productId: 1, version: 1 },
    features: [relay()],
    elements: [[new GenericOnOffServer({ onChange: (on) => board.led.write(on) })]],
  });
