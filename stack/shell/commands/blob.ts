import type { BlobTransferClient, BlobTransferOptions } from "../../models/blob/blob-client.ts";
import { BlobMode, BlobPhase, BlobStatus } from "../../models/blob/blob-codes.ts";
import type { BlobTransferServer } from "../../models/blob/blob-server.ts";
import { type Call, expectSuccess } from "../call.ts";
import { command, type Entries, group } from "../command.ts";
import { nameOf } from "../format.ts";
import { unicast } from "../mesh-parameters.ts";
import { choice, integer, optional, type Parameter, word } from "../parameter.ts";
import { instanceCommands, proceduresOf, type Request } from "../request.ts";
import { groupAddress, pattern, report, Transfer } from "./transfer.ts";

const SERVER = 0x1400;
const CLIENT = 0x1401;

type Job = BlobTransferOptions & { readonly size: number };
class BlobTransfer extends Transfer<number, Job> {}

const transferOf = ({ session }: Call): BlobTransfer => session.state(BlobTransfer);

/** A 64-bit number, which the messages carry with its lowest octet first. */
function blobId(name: string): Parameter<Uint8Array> {
  return word(name, "a number from 0 to 0xffffffffffffffff", (text) => {
    if (!/^(\d+|0x[0-9a-f]+)$/i.test(text)) return undefined;
    const [digits, base] = /^0x/i.test(text) ? [text.slice(2), 16] : [text, 10];
    const id = new Uint8Array(8);
    for (const digit of digits) {
      let carry = parseInt(digit, base);
      for (let at = 0; at < id.length; at++, carry >>= 8) id[at] = carry += id[at] * base;
      if (carry !== 0) return undefined;
    }
    return id;
  });
}

export function blobCommands(): Entries {
  return {
    cli: group("Send test data", clientCommands),
    srv: group("Receive data, and drop it", serverCommands),
  };
}

function clientCommands(): Entries {
  const procedure = proceduresOf<BlobTransferClient>(CLIENT);
  const askEach = (
    summary: string,
    ask: (r: Request<BlobTransferClient>, to: number) => Promise<object>,
  ) =>
    procedure(`${summary}, one at a time`, [groupAddress()], async (request) => {
      const answers = [];
      for (const address of transferOf(request.call).expectTargets()) {
        answers.push({ address, ...(await ask(request, address)) });
      }
      return answers;
    });
  return {
    target: command("Add a target for the transfers", [unicast()], (call, address) => {
      call.model(CLIENT);
      return transferOf(call).addTarget(address, (other) => other === address);
    }),
    "targets-reset": command(
      "Forget the targets",
      [],
      (call) => void (transferOf(call).targets = []),
    ),
    bounds: askEach("Get the targets' limits", (r, to) => r.client.getInformation(to, r.how)),
    tx: procedure(
      "Send a BLOB to the targets, in the background",
      [
        blobId("Id"),
        integer("Size", 1, 0xffffffff),
        integer("BlockSizeLog", 6, 32, "not used: the targets' limits decide"),
        integer("ChunkSize", 8, 377),
        groupAddress(),
        optional(choice("Mode", ["push", "pull"])),
      ],
      (request, blobId, size, _, chunkSize, group, modeName) => {
        const targets = transferOf(request.call).expectTargets();
        const mode = modeName === "pull" ? BlobMode.Pull : BlobMode.Push;
        const { appKeyIndex } = request.how;
        return send(request, { blobId, size, chunkSize, group, mode, targets, appKeyIndex });
      },
    ),
    "tx-get": askEach("Get how far each target is", async ({ client, how }, to) => {
      const { phase, blobId, size, blocksNotReceived } = await client.getTransfer(to, how);
      return { phase: nameOf(BlobPhase, phase), blobId, size, blocksNotReceived };
    }),
    "tx-suspend": command("Suspend the transfer", [], (call) => transferOf(call).suspend()),
    "tx-resume": procedure("Resume it", [], (request) =>
      send(request, transferOf(request.call).expectJob()),
    ),
    "tx-cancel": procedure("Cancel it", [], async ({ call, client }) => {
      const job = transferOf(call).expectJob();
      await transferOf(call).stop();
      report(call, await client.cancel({ ...job, signal: call.signal }), ["done"]);
    }),
    ...instanceCommands(CLIENT),
  };
}

async function send({ call, client }: Request<BlobTransferClient>, job: Job): Promise<never[]> {
  const results = await transferOf(call).run(call, job, (options) =>
    client.transfer(pattern(job.size), { ...job, ...options }),
  );
  const lines = results?.map((one) => ({ ...one, status: nameOf(BlobStatus, one.status) }));
  report(call, lines, ["done"]);
  return [];
}

function serverCommands(): Entries {
  return {
    rx: command(
      "Wait for a BLOB",
      [blobId("ID"), optional(integer("TimeoutBase", 0, 0xffff, "in steps of 10 s"))],
      (call, id, timeoutBase) => {
        const server = call.model<BlobTransferServer>(SERVER);
        call.expectProvisioned();
        expectSuccess(server.receive(id, { ...pattern(0xffffffff), write() {} }, { timeoutBase }));
      },
    ),
    "rx-cancel": command("Cancel the transfer", [], (call) =>
      call.model<BlobTransferServer>(SERVER).cancel(),
    ),
    progress: command("Print how far it is", [], (call) => {
      const { phase, progress } = call.model<BlobTransferServer>(SERVER);
      return { phase: nameOf(BlobPhase, phase), percent: Math.floor(100 * progress) };
    }),
    ...instanceCommands(SERVER),
  };
}
