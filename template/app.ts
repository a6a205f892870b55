import { type Board, createNode, gattProxy, GenericOnOffServer, pbGatt, relay } from "xs-mesh";

/** A light that a phone can provision and switch. Its button switches it too. */
export default (board: Board) => {
  const light = new GenericOnOffServer({ onChange: (on) => board.led.write(on) });
  board.button.listen((pressed) => {
    if (pressed) light.set(!light.on);
  });
  return createNode(board.platform, {
    // 0xffff is for tests. A product needs a company identifier from the Bluetooth SIG.
    product: { companyId: 0xffff, productId: 1, version: 1 },
    features: [relay(), gattProxy(), pbGatt()],
    elements: [[light]],
  });
};
