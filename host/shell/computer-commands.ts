/** The commands that only a computer has. */

import { type MeshNode, meshShell } from "xs-mesh";
import { formatFinding } from "../input/index.ts";
import { loadNetworkFile, saveNetworkFile } from "../network-file/index.ts";

export function addComputerCommands(node: MeshNode, setButton: (pressed: boolean) => void): void {
  const shell = meshShell(node);
  shell.add("button press", {
    summary: "Press the board's button and hold it",
    run: () => setButton(true),
  });
  shell.add("button release", { summary: "Let go of the button", run: () => setButton(false) });

  shell.add("mesh net import", {
    summary: "Join the network of a file, or take in its changes; Low to High are unused addresses",
    parameters: [
      { name: "File" },
      { name: "IVI", range: [0, 0xffffffff], optional: true },
      { name: "Low", range: [1, 0x7fff], optional: true },
      { name: "High", range: [1, 0x7fff], optional: true },
    ],
    run([path, ...numbers]) {
      const [ivIndex, low, high = low] = numbers as (number | undefined)[];
      const unicastRange = low === undefined ? undefined : { low, high: high! };
      const { network, warnings } = loadNetworkFile(node, String(path), { ivIndex, unicastRange });
      return [
        ...warnings.map((warning) => `Warning: ${formatFinding(warning)}`),
        `Imported "${network.name}". Nodes in the file: ${network.nodes.length}.`,
      ];
    },
  });
  shell.add("mesh net export", {
    summary: "Write the network, with its keys, to a Mesh Configuration Database file",
    parameters: [{ name: "File" }],
    run([path]) {
      saveNetworkFile(node, String(path));
      return "Written. The file holds the network's keys.";
    },
  });
}
