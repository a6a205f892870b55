import { type Board, createNode, gattProxy, LightCtlServer, pbGatt, relay } from "xs-mesh";

const WARM_KELVIN = 2700;
const COOL_KELVIN = 6500;

/** Gives an app for a lamp with a warm and a cool channel, each driven with a duty from 0 to 1. */
export const tunableWhite = (drive: (warm: number, cool: number) => void) => (board: Board) => {
  const lamp = new LightCtlServer({
    temperatureRange: { minimum: WARM_KELVIN, maximum: COOL_KELVIN },
    onChange({ lightness, temperature }) {
      const duty = (lightness / 0xffff) ** 2;
      const coolShare = (temperature - WARM_KELVIN) / (COOL_KELVIN - WARM_KELVIN);
      drive(duty * (1 - coolShare), duty * coolShare);
    },
  });
  return createNode(board.platform, {
    product: { companyId: 0xffff, productId: 0x101, version: 1 },
    features: [relay(), gattProxy(), pbGatt()],
    elements: [[lamp]],
  });
};

/** A board's one LED stands in for the warm channel. */
export default (board: Board) => tunableWhite((warm) => board.led.write(warm))(board);
