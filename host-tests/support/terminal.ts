/** A person at a simulated board's serial port. It uses nothing of Node, so it runs on XS too. */

import { createNode, LightLightnessServer, meshShell } from "xs-mesh";
import shell from "../../firmware/apps/shell.ts";
import { Air } from "../../host/simulator/index.ts";

const PROMPT = "uart:~$ ";

/** Any app, with the shell on its serial port. */
export const withShell = (app) => (board) => {
  const node = app(board);
  meshShell(node).serve(board.serial);
  return node;
};

export class Terminal {
  /** All that the board has written since the last `take`. */
  raw = "";

  constructor(
    readonly air,
    readonly device,
  ) {
    device.serial.listen((bytes) => (this.raw += String.fromCharCode(...bytes)));
  }

  press(keys: string): void {
    this.device.serial.write(Uint8Array.from(keys, (key) => key.charCodeAt(0)));
  }

  /** The lines that have been printed, without prompts. */
  take(): string {
    const lines = this.raw.split("\r\n").map((line) => line.split("\r\x1b[K").at(-1));
    this.raw = "";
    return lines.filter((line) => !line.startsWith(PROMPT) && line !== "").join("\n");
  }

  /** Gives what was printed from the echo to the next prompt. */
  async attempt(line: string): Promise<string> {
    this.press(line);
    this.raw = "";
    this.press("\r");
    await this.air.until(() => this.raw.endsWith(PROMPT), { hours: 1 });
    return this.take();
  }

  /** Types each line, and gives the last one's answer. Throws if one fails. */
  async type(...lines: string[]): Promise<string> {
    let answer = "";
    for (const line of lines) {
      answer = await this.attempt(line);
      if (/^Error/m.test(answer)) throw new Error(`${line}\n${answer}`);
    }
    return answer;
  }
}

export function addTerminal(air, app = shell, options = {}): Terminal {
  return new Terminal(air, air.add(app, options));
}

/** Not the light app, which would be one more bundle to minify for XS. */
const light = (board) =>
  createNode(board.platform, {
    product: { companyId: 0xffff, productId: 1, version: 1 },
    elements: [[new LightLightnessServer({ onChange: (level) => board.led.write(level > 0) })]],
  });

/** From nothing to a light in a group, with new keys. */
export async function runShellSession({ seed, crypto = undefined }) {
  const air = new Air({ seed });
  const terminal = addTerminal(air, shell, { crypto });
  const lamp = air.add(light, { crypto, position: { x: 5, y: 0 } });
  const answers = [];
  for (const line of [
    "mesh net create",
    "mesh net add",
    "mesh net group 2 hall",
    "mesh net refresh-keys",
    "mesh target dst hall",
    "mesh models lightness set 0x8000",
    "mesh models cfg ttl 128",
    "mesh models sensor help",
    "mesh cdb show",
  ]) {
    answers.push(await terminal.attempt(line));
  }
  return { answers, on: lamp.led.on, nowUs: air.nowUs };
}

/**
 * Types each line of a script. After " => " comes text that the answer must hold; a command may
 * fail only if that begins with "Error".
 */
export async function play(terminal: Terminal, script: string): Promise<void> {
  for (const row of script.split("\n").filter((row) => row.trim() !== "")) {
    const [line, expected = ""] = row.split(" => ").map((part) => part.trim());
    const answer = await terminal.attempt(line);
    if (answer.includes(expected) && /^Error/m.test(answer) === expected.startsWith("Error"))
      continue;
    throw new Error(`${line}\nExpected: ${expected}\nGot: ${answer}`);
  }
}
