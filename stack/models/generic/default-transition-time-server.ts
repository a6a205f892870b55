import { mapped, u8 } from "../../access/codec/fields.ts";
import { message } from "../../access/codec/message.ts";
import { defineModel } from "../../access/definition.ts";
import { Model } from "../../access/model.ts";
import { msToStepTime, stepTimeToMs } from "../../access/step-time.ts";
import { checkRange } from "../../core/support/errors.ts";
import { Status } from "../../core/support/status.ts";
import { onRequest, onSet } from "../shared/handlers.ts";
import { LONGEST_TRANSITION_MS, MOST_STEPS } from "../shared/transition-fields.ts";
import * as messages from "./default-transition-time-messages.ts";

/**
 * The time of a transition that is given none (Mesh Model 3.3.3). Lights and scenes bring one; an
 * app lists its own to ship with a time other than 0.
 */
export class GenericDefaultTransitionTimeServer extends Model {
  /** Change it with `set`. */
  transitionTimeMs!: number;
  /**
   * The state itself: steps and their resolution.
   * @internal
   */
  octet!: number;
  private readonly initialOctet: number;

  constructor(options: { readonly transitionTimeMs?: number } = {}) {
    super(definition);
    this.adopt((this.initialOctet = toOctet(options.transitionTimeMs ?? 0)));
  }

  /** Rounds to what a message can hold. */
  set(transitionTimeMs: number): Status {
    return this.setOctet(toOctet(transitionTimeMs));
  }

  /** @internal */
  setOctet(octet: number): Status {
    if (octet === this.octet) return Status.Success;
    const status = this.record("d").save([octet]);
    if (status !== Status.Success) return status;
    this.adopt(octet);
    this.usedPublication?.sendStatusSoon();
    return status;
  }

  protected override onAttach(): void {
    this.adopt(this.record("d").load((reader) => reader.number(1)) ?? this.initialOctet);
  }

  protected override onReset(): void {
    this.adopt(this.initialOctet);
  }

  private adopt(octet: number): void {
    this.octet = octet;
    this.transitionTimeMs = stepTimeToMs(octet);
  }
}

function toOctet(transitionTimeMs: number): number {
  checkRange("transitionTimeMs", transitionTimeMs, 0, LONGEST_TRANSITION_MS);
  return msToStepTime(transitionTimeMs, MOST_STEPS);
}

/** A base for a setup server, which gives way if the element has this model anyway. */
export function sharedDefaultTransitionTime(): Model {
  const standIn = new GenericDefaultTransitionTimeServer();
  standIn.placement = "stand-in";
  return standIn;
}

// Milliseconds would lose the resolution, and a client expects back the very octet that it set.
const OCTET = Object.freeze({
  octet: mapped(
    u8,
    (octet) => ((octet & 0x3f) <= MOST_STEPS ? octet : undefined),
    (octet) => octet,
  ),
});
const SET = message(messages.GenericDefaultTransitionTimeSet.opcode, OCTET);
const SET_UNACKNOWLEDGED = message(
  messages.GenericDefaultTransitionTimeSetUnacknowledged.opcode,
  OCTET,
);
const STATUS = message(messages.GenericDefaultTransitionTimeStatus.opcode, OCTET);

const status = (server: GenericDefaultTransitionTimeServer): { octet: number } => server;

const definition = defineModel<GenericDefaultTransitionTimeServer>({
  id: 0x1004,
  publishStatus: (server) => server.publish(STATUS, server),
  handlers: [
    onRequest(messages.GenericDefaultTransitionTimeGet, STATUS, status),
    ...onSet(
      SET,
      SET_UNACKNOWLEDGED,
      (server: GenericDefaultTransitionTimeServer, { octet }) => server.setOctet(octet),
      STATUS,
      status,
    ),
  ],
});
