import { type Board, createNode, GenericOnOffServer } from "xs-mesh";

/** A light whose LED goes out by itself after half a minute. */
export default (board: Board) => {
  const timer = board.platform.clock.createTimer(() => board.led.write(false));
  const onChange = (on: boolean): void => {
    board.led.write(on);
    if (on) timer.start(30_000);
  };
  return createNode(board.platform, {
    product: { companyId: 0xffff, productId: 0x10, version: 1 },
    elements: [[new GenericOnOffServer({ onChange })]],
  });
};
