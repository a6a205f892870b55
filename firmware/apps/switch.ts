import {
  type Board,
  createNode,
  gattProxy,
  GenericLevelClient,
  GenericOnOffClient,
  lowPower,
  type MeshNode,
  pbGatt,
} from "xs-mesh";

const HOLD_MS = 500;
/** Busy relays can miss all transmissions of a message. This outlasts their repeats of another. */
const REPEAT_MS = 100;
/** The whole range in four seconds. */
const DIM_STEP = 3277;
const STEP_MS = 200;

/** A battery switch. A press toggles and a hold dims whatever its two clients publish to. */
export default (board: Board): MeshNode => {
  const onOff = new GenericOnOffClient();
  const level = new GenericLevelClient();
  const node = createNode(board.platform, {
    product: { companyId: 0xffff, productId: 3, version: 1 },
    // The proxy is off, but lets the phone that provisions the switch configure it too.
    features: [lowPower({ pollIntervalMs: 10_000 }), gattProxy({ enabled: false }), pbGatt()],
    elements: [[onOff, level]],
  });

  let lastCommand: (continues: boolean) => unknown;
  const repeat = board.platform.clock.createTimer(() => lastCommand(true));
  const sendTwice = (command: typeof lastCommand): void => {
    lastCommand = command;
    command(false);
    repeat.start(REPEAT_MS);
  };
  const turn = (on: boolean): void =>
    sendTwice((continues) => onOff.setUnacknowledged(undefined, { on, continues }));
  const move = (deltaLevel: number): void =>
    sendTwice((continues) =>
      level.move.setUnacknowledged(undefined, { deltaLevel, transitionTimeMs: STEP_MS, continues }),
    );

  let isOn = false;
  let isDimming = false;
  let direction = 1;
  const hold = board.platform.clock.createTimer(() => {
    direction = isOn ? -direction : 1;
    isDimming = isOn = true;
    move(direction * DIM_STEP);
  });

  // Subscribed to the lights' publication, the switch stays in step with other switches.
  onOff.onStatus.listen(({ status }) => (isOn = status.targetOn ?? status.on));
  board.button.listen((pressed) => {
    if (pressed) return hold.start(HOLD_MS);
    hold.stop();
    if (isDimming) move(0);
    else turn((isOn = !isOn));
    isDimming = false;
  });
  return node;
};
