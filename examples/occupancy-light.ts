import {
  type Board,
  createNode,
  gattProxy,
  LightLcServer,
  LightLightnessServer,
  OnPowerUp,
  pbGatt,
  relay,
} from "xs-mesh";

/**
 * A light that comes on with motion and fades a minute after the last. The button stands in for a
 * motion detector; sensors elsewhere in the network can publish to the controller too.
 */
export default (board: Board) => {
  const light = new LightLightnessServer({
    onChange: (_, linear) => board.led.write(linear / 0xffff),
    onPowerUp: OnPowerUp.Restore,
  });
  const controller = new LightLcServer({ light, mode: true, properties: { runOnMs: 60_000 } });
  board.button.listen((pressed) => pressed && controller.reportOccupancy());
  return createNode(board.platform, {
    product: { companyId: 0xffff, productId: 0x102, version: 1 },
    features: [relay(), gattProxy(), pbGatt()],
    elements: [[light], [controller]],
  });
};
