import {
  type Board,
  createNode,
  firmwareUpdate,
  friend,
  gattProxy,
  LightLightnessServer,
  type MeshNode,
  pbGatt,
  relay,
  SceneServer,
} from "xs-mesh";

/** A dimmable light with scenes. It is on mains power, so it also serves its neighbours. */
export default (board: Board): MeshNode =>
  createNode(board.platform, {
    product: { companyId: 0xffff, productId: 1, version: 1 },
    features: [relay(), friend(), gattProxy(), pbGatt()],
    elements: [
      [
        new LightLightnessServer({ onChange: (_, linear) => board.led.write(linear / 0xffff) }),
        new SceneServer(),
        firmwareUpdate(board),
      ],
    ],
  });
