import type { FieldsOf } from "../../access/codec/message.ts";
import { sameDestination } from "../../access/destination.ts";
import { isUnicast } from "../../core/address.ts";
import { Cancellation } from "../../core/support/cancellation.ts";
import { BlobMode } from "../blob/blob-codes.ts";
import { DistributionPhase as Phase, DistributionStatus as Status } from "./dfu-codes.ts";
import type { FirmwareDistributionStart } from "./distribution-messages.ts";
import type { FirmwareStore } from "./firmware-store.ts";
import type { FirmwareUpdateClient } from "./update-client.ts";
import { UpdateReceiver, type UpdateRun } from "./update-run.ts";

type Start = FieldsOf<typeof FirmwareDistributionStart>;

/** A distributor's list of receivers, and the phases of sending an image to them. */
export class Distribution {
  phase: number = Phase.Idle;
  parameters: Start | undefined = undefined;
  receivers: readonly UpdateReceiver[] = [];
  private cancellation = new Cancellation();
  /** Settles when the client is free, which after a cancellation takes a moment. */
  private running: Promise<void> = Promise.resolve();

  constructor(
    private readonly client: FirmwareUpdateClient,
    private readonly store: FirmwareStore,
    readonly capacity: number,
    private readonly onPhase: (phase: number) => void,
  ) {}

  get isBusy(): boolean {
    return (
      this.phase !== Phase.Idle && this.phase !== Phase.Completed && this.phase !== Phase.Failed
    );
  }

  addReceivers(entries: readonly { address: number; imageIndex: number }[]): number {
    if (this.isBusy) return Status.BusyWithDistribution;
    for (const { address, imageIndex } of entries.filter((entry) => isUnicast(entry.address))) {
      const receivers = this.receivers.slice();
      const known = receivers.findIndex((receiver) => receiver.address === address);
      if (known < 0 && receivers.length >= this.capacity) return Status.InsufficientResources;
      receivers[known < 0 ? receivers.length : known] = new UpdateReceiver(address, imageIndex);
      this.receivers = receivers;
    }
    return Status.Success;
  }

  deleteReceivers(): number {
    if (this.isBusy) return Status.BusyWithDistribution;
    this.receivers = [];
    return Status.Success;
  }

  /** The same parameters again resume a suspended distribution. */
  start(parameters: Start): number {
    const image = this.store.images[parameters.imageIndex];
    if (this.receivers.length === 0) return Status.ReceiversListEmpty;
    if (!this.client.host.link.hasAppKey(parameters.appKeyIndex)) return Status.InvalidAppKeyIndex;
    if (image === undefined) return Status.FirmwareNotFound;
    const isSame = this.parameters !== undefined && areSame(this.parameters, parameters);
    if (this.phase === Phase.Cancelling || (this.isBusy && !isSame)) {
      return Status.BusyWithDistribution;
    }
    const goesAgain = this.phase === Phase.TransferSuspended || this.phase === Phase.Failed;
    if (isSame && !goesAgain) return Status.Success;

    this.parameters = parameters;
    this.receivers = this.receivers.map((old) => new UpdateReceiver(old.address, old.imageIndex));
    // With the upload's BLOB ID, the targets resume also after the distributor has restarted.
    const distribute = (run: UpdateRun): Promise<void> =>
      run.distribute(this.store.firmwareOf(image), { blobId: image.blobId });
    this.begin(Phase.TransferActive, distribute, () => {
      if (this.hasSucceeded) {
        this.enter(Phase.TransferSucceeded);
        if (parameters.apply) this.apply();
      } else {
        const mayReturn = this.receivers.some(({ failure }) => failure === "timeout");
        this.enter(mayReturn ? Phase.TransferSuspended : Phase.Failed);
      }
    });
    return Status.Success;
  }

  suspend(): number {
    if (this.phase === Phase.TransferActive) {
      this.cancellation.cancel();
      this.enter(Phase.TransferSuspended);
    }
    return this.phase === Phase.TransferSuspended ? Status.Success : Status.WrongPhase;
  }

  apply(): number {
    if (this.phase === Phase.Applying || this.phase === Phase.Completed) return Status.Success;
    if (this.phase !== Phase.TransferSucceeded) return Status.WrongPhase;
    const image = this.store.images[this.parameters!.imageIndex];
    this.begin(
      Phase.Applying,
      (run) => run.apply(image),
      () => this.enter(this.hasSucceeded ? Phase.Completed : Phase.Failed),
    );
    return Status.Success;
  }

  cancel(): number {
    if (!this.isBusy) this.forget();
    else if (this.phase !== Phase.Cancelling) {
      const cancel = (run: UpdateRun): Promise<void> => run.cancel(this.receivers);
      this.begin(Phase.Cancelling, cancel, () => this.forget());
    }
    return Status.Success;
  }

  /** Goes back to Idle without a word to the targets. */
  forget(): void {
    this.cancellation.cancel();
    this.parameters = undefined;
    this.enter(Phase.Idle);
  }

  private get hasSucceeded(): boolean {
    return this.receivers.some(({ isActive, isUpToDate }) => isActive || isUpToDate);
  }

  /** Takes the place of the procedure that is under way. */
  private begin(
    phase: number,
    procedure: (run: UpdateRun) => Promise<void>,
    end: () => void,
  ): void {
    const { group, mode, ...parameters } = this.parameters!;
    this.cancellation.cancel();
    const signal = (this.cancellation = new Cancellation());
    const options = {
      ...parameters,
      group: group === 0 ? undefined : group,
      mode: mode === BlobMode.Push || mode === BlobMode.Pull ? mode : undefined,
      signal,
    };
    const { receivers } = this;
    this.running = this.running
      .then(() => this.client.run(receivers, options, procedure))
      .then(
        () => (signal.aborted ? undefined : end()),
        (error) => {
          if (signal.aborted) return;
          this.client.reportError(error);
          this.enter(Phase.Failed);
        },
      );
    this.enter(phase);
  }

  private enter(phase: number): void {
    if (phase === this.phase) return;
    this.phase = phase;
    this.onPhase(phase);
  }
}

function areSame(first: Start, second: Start): boolean {
  const names = ["appKeyIndex", "ttl", "timeoutBase", "mode", "apply", "imageIndex"] as const;
  return (
    names.every((name) => first[name] === second[name]) &&
    sameDestination(first.group, second.group)
  );
}
