import { type Board, createNode, GenericOnOffServer, lowPower } from "xs-mesh";

/** An app for `xs-mesh run` that looks for a friend, and polls, only when it is told to. */
export default (board: Board) =>
  createNode(board.platform, {
    product: { companyId: 0xffff, productId: 1, version: 1 },
    features: [lowPower({ enabled: false, automaticPolling: false, pollTimeoutMs: 300_000 })],
    elements: [[new GenericOnOffServer({ onChange: (on) => board.led.write(on) })]],
  });
