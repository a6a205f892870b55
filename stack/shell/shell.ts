import type { MeshNode } from "../access/node.ts";
import type { OobDisplay, OobRequest } from "../core/provisioning/oob.ts";
import { Cancellation } from "../core/support/cancellation.ts";
import type { Signal } from "../core/support/signal.ts";
import type { ByteStream } from "../platform.ts";
import { type AddedCommand, extend } from "./added-commands.ts";
import { Call } from "./call.ts";
import { type Entries, type Group, group } from "./command.ts";
import { Sequence } from "./commands/aggregator.ts";
import { allModelGroups, basicModelGroups, meshCommands } from "./commands/table.ts";
import {
  completions,
  find,
  helpFor,
  isHelp,
  readArguments,
  splitWords,
  unknownCommand,
} from "./lookup.ts";
import { describeOob, OobPrompt } from "./oob-prompt.ts";
import { SerialConsole } from "./serial-console.ts";
import { type Running, Session } from "./session.ts";

/** The `mesh` commands of one node. */
export class Shell {
  /** Each line of an answer. */
  readonly onOutput: Signal<string>;
  /** Why a command failed: a `MeshError`, or what an added command threw. */
  readonly onError: Signal<unknown>;
  private readonly session: Session;
  private root: Group;

  /** @internal */
  constructor(node: MeshNode, modelGroups: () => Entries) {
    this.session = new Session(node);
    this.onOutput = this.session.onOutput;
    this.onError = this.session.onError;
    const mesh = group("Commands for this node", () => meshCommands(modelGroups));
    this.root = group("", () => ({ mesh }));
  }

  /** Resolves when the command has ended or gone to the background: false if it failed. */
  run(line: string): Promise<boolean> {
    const { session } = this;
    return new Promise((resolve) => {
      let end!: (hasSucceeded: boolean) => void;
      const running: Running = {
        cancellation: new Cancellation(),
        isInBackground: false,
        ended: new Promise((resolve) => (end = resolve)),
      };
      const call = new Call(session, running.cancellation, () => {
        running.isInBackground = true;
        resolve(true);
      });
      const finish = (hasSucceeded: boolean): void => {
        session.running = session.running.filter((other) => other !== running);
        end(hasSucceeded);
        resolve(hasSucceeded);
      };
      session.running = session.running.concat(running);
      this.execute(call, line).then(
        () => finish(true),
        (error: unknown) => {
          session.onError.emit(error);
          finish(false);
        },
      );
    });
  }

  /** Gives up the commands that are not in the background. */
  cancel(): void {
    for (const { cancellation, isInBackground } of this.session.running) {
      if (!isInBackground) cancellation.cancel();
    }
  }

  /** The words that the last word of the line could become. */
  complete(line: string): string[] {
    return completions(this.root, line);
  }

  /** True also for a line that is no valid command, as nobody can tell what is in it. */
  mayHoldKey(line: string): boolean {
    try {
      const words = splitWords(line);
      const place = find(
        this.root,
        words.filter((word) => !isHelp(word)),
      );
      if (!("run" in place.entry) || words.some(isHelp)) return place.words.length > 0;
      readArguments(place, place.entry);
      // Nor can anybody tell what is in a comment.
      return place.hasSecret === true || line.includes("#");
    } catch {
      return true;
    }
  }

  /** Adds a command under a name of one or more words, or replaces the one of that name. */
  add(name: string, added: AddedCommand): void {
    this.root = extend(this.root, name.split(" "), added);
  }

  /** Takes commands from a terminal on a serial port, with echo, and prints there. */
  serve(serial: ByteStream): void {
    new SerialConsole(this, this.session.node, serial);
  }

  /** For the `outputOob.show` of the node's `provisioning`. */
  showOob(display: OobDisplay): void {
    this.session.print(describeOob(display, "the provisioner"));
  }

  /** For its `inputOob.read`. It asks for `mesh prov input-num` or `input-str`. */
  readOob(request: OobRequest): Promise<number | string> {
    const { session } = this;
    const prompt = session.state(OobPrompt);
    const stop = session.node.provisioning?.onLinkClose.listen(() => {
      stop?.();
      prompt.withdraw(request);
    });
    return prompt.ask(session, request, "the provisioner");
  }

  private async execute(call: Call, line: string): Promise<void> {
    const { session } = this;
    const words = splitWords(line);
    if (words.length === 0) return;
    const isHelpFirst = isHelp(words[0]);
    const place = find(this.root, isHelpFirst ? words.slice(1) : words);
    const { entry, path } = place;
    const wantsHelp = isHelpFirst || isHelp(place.words.at(-1) ?? "");
    if (!("run" in entry) && !place.words.every(isHelp)) throw unknownCommand(path, entry);
    if (!("run" in entry) || wantsHelp) return session.print(helpFor(place));

    const values = readArguments(place, entry);
    session.findDatabase();
    const sequence = session.state(Sequence);
    if (entry.isRequest && sequence.isOpen) sequence.add(session, entry, values);
    else session.print(await entry.run(call, values));
  }
}

/** The node's shell. Later calls give the same object. */
export function meshShell(node: MeshNode): Shell {
  return shellOf(node, allModelGroups);
}

/** The same with fewer commands under `mesh models`, for a board with little flash. */
export function basicMeshShell(node: MeshNode): Shell {
  return shellOf(node, basicModelGroups);
}

function shellOf(node: MeshNode & { shell?: Shell }, modelGroups: () => Entries): Shell {
  return (node.shell ??= new Shell(node, modelGroups));
}
