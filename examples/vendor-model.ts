import {
  type Board,
  createNode,
  defineModel,
  gattProxy,
  message,
  Model,
  on,
  pbGatt,
  u32,
  vendorOpcode,
} from "xs-mesh";

const COMPANY = 0xffff;
export const PressCountGet = message(vendorOpcode(COMPANY, 1), {});
export const PressCountStatus = message(vendorOpcode(COMPANY, 2), { count: u32 });

class PressCountServer extends Model {
  count = 0;

  constructor() {
    super(definition);
  }

  press(): void {
    this.publish(PressCountStatus, { count: ++this.count });
  }
}

const definition = defineModel<PressCountServer>({
  companyId: COMPANY,
  id: 1,
  publishStatus: (server) => server.publish(PressCountStatus, { count: server.count }),
  handlers: [
    on(PressCountGet, (server, _, context) => {
      server.reply(context, PressCountStatus, { count: server.count });
    }),
  ],
});

/** Counts the presses of a button, publishes each, and answers when asked. */
export default (board: Board) => {
  const server = new PressCountServer();
  board.button.listen((pressed) => pressed && server.press());
  return createNode(board.platform, {
    product: { companyId: COMPANY, productId: 0x103, version: 1 },
    features: [gattProxy(), pbGatt()],
    elements: [[server]],
  });
};
