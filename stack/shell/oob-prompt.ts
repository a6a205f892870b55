import { type OobDisplay, type OobRequest, parseOobValue } from "../core/provisioning/oob.ts";
import { invalid } from "./parameter.ts";
import type { Session } from "./session.ts";

export function describeOob({ action, value }: OobDisplay, peer: string): string {
  const isShown = action.endsWith("numeric");
  return isShown
    ? `Enter ${value} on ${peer}.`
    : `OOB value for ${peer}: ${action} ${value} times.`;
}

/** The OOB value that a provisioning waits for. A later question takes the place of an earlier. */
export class OobPrompt {
  private open?: { request: OobRequest; resolve(value: number | string): void };

  ask(session: Session, request: OobRequest, peer: string): Promise<number | string> {
    const how = request.action === "alphanumeric" ? "input-str <String>" : "input-num <Number>";
    session.print(`Enter the OOB value of ${peer}: mesh prov ${how}`);
    return new Promise((resolve) => (this.open = { request, resolve }));
  }

  /** A value of the wrong form leaves the question open. */
  answer(entered: string): void {
    const { open } = this;
    if (open === undefined) throw invalid("No provisioning is waiting for an OOB value");
    open.resolve(parseOobValue(entered, open.request));
    this.open = undefined;
  }

  withdraw(request: OobRequest | undefined): void {
    if (this.open?.request === request) this.open = undefined;
  }
}
