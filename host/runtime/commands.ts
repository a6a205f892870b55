import { MeshError, type MeshNode, Status } from "xs-mesh";
import type { VirtualButton } from "./virtual-pins.ts";

export interface Target {
  readonly node: MeshNode;
  readonly button: VirtualButton;
}

interface Command {
  readonly name: string;
  readonly summary: string;
  /** Gives the lines of its answer. */
  run(target: Target): string[] | Promise<string[]>;
}

function lowPowerOf({ lowPower }: MeshNode): NonNullable<MeshNode["lowPower"]> {
  if (lowPower !== undefined) return lowPower;
  throw new MeshError("invalid-argument", "This app does not have the Low Power feature");
}

const COMMANDS: readonly Command[] = [
  {
    name: "mesh reset-local",
    summary: "Leave the network and erase the node's keys and configuration",
    run({ node }) {
      if (node.reset() !== Status.Success) {
        throw new MeshError("storage", "The node's state could not be erased");
      }
      return [];
    },
  },
  {
    name: "mesh lpn set on",
    summary: "Look for a friend, and then sleep between polls",
    run({ node }) {
      lowPowerOf(node).setEnabled(true);
      return [];
    },
  },
  {
    name: "mesh lpn set off",
    summary: "End the friendship and listen all the time",
    run({ node }) {
      lowPowerOf(node).setEnabled(false);
      return [];
    },
  },
  {
    name: "mesh lpn poll",
    summary: "Fetch the messages that the friend holds",
    async run({ node }) {
      await lowPowerOf(node).poll();
      return ["The friend has no more messages."];
    },
  },
  {
    name: "button press",
    summary: "Press the board's button and hold it",
    run({ button }) {
      button.set(true);
      return [];
    },
  },
  {
    name: "button release",
    summary: "Let go of the button",
    run({ button }) {
      button.set(false);
      return [];
    },
  },
  {
    name: "help",
    summary: "List the commands",
    run: () => COMMANDS.map(({ name, summary }) => `${name.padEnd(18)}${summary}`),
  },
];

/** Carries out a line of input, and gives the lines of the answer. */
export async function runCommand(target: Target, line: string): Promise<string[]> {
  const words = line.trim().split(/\s+/).join(" ");
  if (words === "") return [];
  const command = COMMANDS.find(({ name }) => `${words} `.startsWith(`${name} `));
  if (command?.name === words) return command.run(target);
  // The line is not repeated, as it may hold a key.
  const problem = command
    ? `"${command.name}" takes no arguments`
    : `Unknown command. The commands are: ${COMMANDS.map(({ name }) => name).join(", ")}`;
  throw new MeshError("invalid-argument", problem);
}
