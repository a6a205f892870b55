/** Commands that work a client model. */

import type { RequestOptions } from "../access/client-model.ts";
import type { Model } from "../access/model.ts";
import { formatAddress, isUnicast } from "../core/address.ts";
import { MeshError } from "../core/support/errors.ts";
import type { Call } from "./call.ts";
import { type Command, command, type Entries } from "./command.ts";
import { modelName } from "./model-names.ts";
import { integer, invalid, type Parameter, type Values } from "./parameter.ts";
import type { Target } from "./session.ts";

/** A client, and the shell's target in the forms that its methods take. */
export class Request<Client extends Model> {
  readonly client: Client;
  readonly how: RequestOptions;
  private readonly target: Required<Target>;

  constructor(
    readonly call: Call,
    id: number,
  ) {
    const { session, signal } = call;
    const client = (this.client = call.model<Client>(id));
    call.expectProvisioned();
    const { destination: address, netKeyIndex, timeoutMs } = session;
    const { appKeyIndex } = session.target;
    this.target = { address, netKeyIndex, appKeyIndex };
    this.how = { signal, timeoutMs, ...(client.usesDeviceKey ? { netKeyIndex } : { appKeyIndex }) };
    if (!client.usesDeviceKey && address !== 0) expectBound(call, client, appKeyIndex);
  }

  /** Undefined for the client's publication. */
  get to(): number | undefined {
    return this.target.address || undefined;
  }

  /** For a message that only one node can answer. */
  get address(): number {
    const { address } = this.target;
    if (isUnicast(address)) return address;
    throw invalid(`The target ${formatAddress(address)} is not one node; use "mesh target dst"`);
  }
}

export function expectBound({ node }: Call, model: Model, appKeyIndex: number): void {
  if (model.bindings.list().includes(appKeyIndex)) return;
  const problem = `This node's ${modelName(model.id)} is not bound to AppKey ${appKeyIndex}`;
  const remedy = node.appKeys.list().includes(appKeyIndex)
    ? `"mesh net bind-local" binds its keys to all its models`
    : `it does not have that key`;
  throw new MeshError("no-key", `${problem}; ${remedy}`);
}

export type RequestCommand<Client extends Model> = <const List extends readonly Parameter[]>(
  summary: string,
  parameters: List,
  run: (request: Request<Client>, ...values: Values<List>) => Promise<unknown>,
) => Command;

/** Gives what declares the commands of the client with this identifier. */
export function proceduresOf<Client extends Model>(id: number): RequestCommand<Client> {
  return (summary, parameters, run) =>
    command(summary, parameters, async (call, ...values) => {
      return (await run(new Request<Client>(call, id), ...values)) ?? "Done";
    });
}

/** The same for commands of one message, which can be items of a sequence. */
export function requestsOf<Client extends Model>(id: number): RequestCommand<Client> {
  return (...declaration) => ({ ...proceduresOf<Client>(id)(...declaration), isRequest: true });
}

/** For a result that is a bare number, boolean or list. */
export async function named(name: string, result: Promise<unknown>): Promise<object> {
  return { [name]: await result };
}

export async function sent(sending: Promise<void>): Promise<string> {
  await sending;
  return "Sent";
}

/** A command, and its twin whose name ends in "-unack". */
export function withUnacknowledged<Client extends Model, const List extends readonly Parameter[]>(
  request: RequestCommand<Client>,
  name: string,
  summary: string,
  parameters: List,
  run: (request: Request<Client>, ...values: Values<List>) => Promise<unknown>,
  send: (request: Request<Client>, ...values: Values<List>) => Promise<void>,
): Entries {
  return {
    [name]: request(summary, parameters, run),
    [`${name}-unack`]: request(`${summary}, without a reply`, parameters, (r, ...values) =>
      sent(send(r, ...values)),
    ),
  };
}

export function instanceCommands(id: number, prefix = "instance-"): Entries {
  return {
    [`${prefix}set`]: command(
      "Use the model on this element",
      [integer("ElemIdx", 0, 254)],
      (call, index) => {
        if (!call.models(id).some(({ elementIndex }) => elementIndex === index)) {
          throw invalid(`Element ${index} does not have the ${modelName(id)} model`);
        }
        call.session.instances.set(id, index);
      },
    ),
    [`${prefix}get-all`]: command("List the elements that have the model", [], (call) =>
      call
        .models(id)
        .map(
          (model) => `Element ${model.elementIndex}${model === call.model(id) ? ", in use" : ""}`,
        ),
    ),
  };
}
