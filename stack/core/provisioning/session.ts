import type { Timer } from "../../platform.ts";
import { concatBytes } from "../support/bytes.ts";
import type { Environment } from "../support/environment.ts";
import { MeshError } from "../support/errors.ts";
import { ProvisioningError, ProvisioningErrorCode } from "./errors.ts";
import type { Handshake } from "./handshake.ts";
import {
  CLOSE_FAIL,
  CLOSE_TIMEOUT,
  type LinkFactory,
  type LinkListener,
  type ProvisioningLink,
} from "./link.ts";
import { METHOD_OUTPUT, parameterLength, type Start } from "./pdus.ts";

const TIMEOUT_MS = 60_000;
const TIMEOUT_WITH_A_PERSON_MS = 120_000;

/** What the two roles share: the order of PDUs, the timer and the ways to end (5.4.4). */
export abstract class Session<Link extends ProvisioningLink> implements LinkListener {
  readonly link: Link;
  /** The protocol has succeeded or failed. The link may be open still. */
  protected isOver = false;
  /** The type of the one PDU that may come now. */
  protected expected: number | undefined = undefined;
  protected start!: Start;
  protected handshake!: Handshake;
  private readonly timer: Timer;

  constructor(
    protected readonly environment: Environment,
    createLink: LinkFactory<Link>,
  ) {
    this.timer = environment.clock.createTimer(() => this.link.close(CLOSE_TIMEOUT));
    this.link = createLink(this);
  }

  /** The link timer of 5.2.1 is as long as the provisioning timer, so one serves for both. */
  opened(): void {
    this.restartTimer();
  }

  received(pdu: Uint8Array): void {
    this.restartTimer();
    this.attempt(() => {
      const type = pdu[0];
      const length = parameterLength(type, this.handshake?.valueSize);
      if (type !== this.expected) {
        const { InvalidPdu, UnexpectedPdu } = ProvisioningErrorCode;
        const errorCode = parameterLength(type, 0) === undefined ? InvalidPdu : UnexpectedPdu;
        throw new ProvisioningError(errorCode, `the peer sent a PDU of type ${type}`);
      }
      if (pdu.length - 1 !== length) {
        const cause = `the peer's PDU of type ${type} has the wrong length`;
        throw new ProvisioningError(ProvisioningErrorCode.InvalidFormat, cause);
      }
      this.expected = undefined;
      this.handle(type, pdu.subarray(1));
    });
  }

  closed(reason: number): void {
    this.timer.stop();
    this.fail(
      reason === CLOSE_TIMEOUT
        ? new MeshError("timeout", "Provisioning timed out")
        : new MeshError("refused", "The peer closed the provisioning link"),
    );
  }

  /** Ends the session from this side. */
  abort(error: unknown): void {
    this.link.close(CLOSE_FAIL);
    this.fail(error);
  }

  /** Takes an expected PDU of the right length, and throws to refuse it. */
  protected abstract handle(type: number, parameters: Uint8Array): void;

  /** Called once at most, and never after success. */
  protected abstract failed(error: unknown): void;

  protected send(type: number, parameters: ArrayLike<number> = []): void {
    this.restartTimer();
    this.link.send(concatBytes([type], parameters));
  }

  /** Calls the app, which may answer late, throw or reject. */
  protected ask<Answer>(
    question: () => Answer | PromiseLike<Answer>,
    then?: (answer: Answer) => void,
  ): void {
    // Not at once: an app that ends the session in its callback must not do so in mid-step.
    Promise.resolve()
      .then(() => (this.isOver ? undefined : question()))
      .then(
        (answer) => this.attempt(() => then?.(answer as Answer)),
        (error: unknown) => this.fail(error),
      );
  }

  protected finish(): void {
    this.isOver = true;
    this.handshake?.wipe();
  }

  protected fail(error: unknown): void {
    if (this.isOver) return;
    this.finish();
    this.failed(error);
  }

  private attempt(step: () => void): void {
    if (this.isOver) return;
    try {
      step();
    } catch (error) {
      this.fail(error);
    }
  }

  /** Once the protocol is over the timer runs down, so that no peer can hold the link. */
  private restartTimer(): void {
    if (this.isOver) return;
    this.timer.start(this.start?.method >= METHOD_OUTPUT ? TIMEOUT_WITH_A_PERSON_MS : TIMEOUT_MS);
  }
}
