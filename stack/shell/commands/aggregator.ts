import { MeshError } from "../../core/support/errors.ts";
import { findSpan } from "../../core/support/spans.ts";
import type { OpcodesAggregatorClient } from "../../models/aggregator/aggregator-client.ts";
import type { Call } from "../call.ts";
import { type Command, command, type Entries } from "../command.ts";
import { unicast } from "../mesh-parameters.ts";
import { invalid } from "../parameter.ts";
import type { Session, Target } from "../session.ts";

const AGGREGATOR_CLIENT = 0x0011;
const MOST_ITEMS = 128;

interface Item {
  readonly command: Command;
  readonly values: readonly unknown[];
  readonly target: Target;
}

/** The requests between `seq-start` and `seq-send`. */
export class Sequence {
  elementAddress: number | undefined;
  items: Item[] = [];

  get isOpen(): boolean {
    return this.elementAddress !== undefined;
  }

  add(session: Session, command: Command, values: readonly unknown[]): void {
    if (this.items.length >= MOST_ITEMS)
      throw invalid(`A sequence has ${MOST_ITEMS} items at most`);
    this.items.push({ command, values, target: { ...session.target } });
    session.print(`Item ${this.items.length} of the sequence`);
  }

  close(): { elementAddress: number; items: Item[] } {
    const { elementAddress, items } = this;
    if (elementAddress === undefined) throw invalid('There is no sequence; use "seq-start"');
    this.elementAddress = undefined;
    this.items = [];
    return { elementAddress, items };
  }
}

export function aggregatorCommands(): Entries {
  return {
    "seq-start": command(
      "Make an element the target, and collect the requests that follow",
      [unicast("ElemAddr")],
      (call, address) => {
        const sequence = call.session.state(Sequence);
        call.model(AGGREGATOR_CLIENT);
        call.expectProvisioned();
        if (sequence.isOpen) throw invalid('A sequence is open; use "seq-send" or "seq-abort"');
        call.session.target.address = sequence.elementAddress = address;
      },
    ),
    "seq-send": command("Send them together, and print each result", [], send),
    "seq-abort": command("Drop them", [], ({ session }) => void session.state(Sequence).close()),
  };
}

async function send(call: Call): Promise<void> {
  const { session, node, signal } = call;
  const client = call.model<OpcodesAggregatorClient>(AGGREGATOR_CLIENT);
  const { elementAddress, items } = session.state(Sequence).close();
  const owner =
    findSpan(node.deviceKeys.entries, elementAddress) ??
    findSpan([node.core.identity], elementAddress);
  const begin = async ({ command, values, target }: Item): Promise<unknown> => {
    const present = session.target;
    session.target = target;
    try {
      return command.run(call, values);
    } finally {
      session.target = present;
    }
  };
  const [results] = await client.aggregate(
    owner?.address ?? elementAddress,
    () => [Promise.allSettled(items.map(begin))],
    { signal, timeoutMs: session.timeoutMs },
  );
  results.forEach((result, index) => {
    const hasPassed = result.status === "fulfilled";
    session.print(`Item ${index + 1}${hasPassed ? ":" : ` failed: ${result.reason.message}`}`);
    if (hasPassed) session.print(result.value);
  });
  const failures = results.filter(({ status }) => status === "rejected").length;
  if (failures > 0) throw new MeshError("refused", `${failures} of ${items.length} items failed`);
}
