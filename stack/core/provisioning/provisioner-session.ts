import { concatBytes } from "../support/bytes.ts";
import type { Environment } from "../support/environment.ts";
import { checkLength, MeshError } from "../support/errors.ts";
import { ProvisioningError } from "./errors.ts";
import { DATA_MIC_SIZE, Handshake } from "./handshake.ts";
import {
  CLOSE_FAIL,
  CLOSE_SUCCESS,
  CLOSE_TIMEOUT,
  type LinkFactory,
  type ProvisioningLink,
} from "./link.ts";
import { chooseStart, type ProvisionerAuthentication } from "./method-choice.ts";
import {
  checkStaticOob,
  type InputAction,
  oobRequest,
  type OutputAction,
  parseOobValue,
  randomOobValue,
  type StaticOob,
} from "./oob.ts";
import {
  decodeCapabilities,
  encodeNetworkData,
  encodeStart,
  METHOD_INPUT,
  METHOD_OUTPUT,
  METHOD_STATIC,
  type NetworkData,
  PDU_CAPABILITIES,
  PDU_COMPLETE,
  PDU_CONFIRMATION,
  PDU_DATA,
  PDU_FAILED,
  PDU_INPUT_COMPLETE,
  PDU_INVITE,
  PDU_PUBLIC_KEY,
  PDU_RANDOM,
  PDU_START,
  type Start,
} from "./pdus.ts";
import { Session } from "./session.ts";

/** The network's part in one provisioning. `admit` and `assign` throw to end it. */
export interface Enrolment {
  readonly attentionSeconds: number;
  readonly authentication: ProvisionerAuthentication;
  /** Comes before any person is asked for anything. */
  admit(elementCount: number): void;
  /** The device has authenticated, and gets what this gives. Its `netKey` is wiped afterwards. */
  assign(deviceKey: Uint8Array, start: Start): NetworkData;
  /** The device has sent Provisioning Failed. */
  refused(): void;
  /** This or `failed` is the last call, and comes once the link has closed. */
  completed(): void;
  failed(error: unknown): void;
}

/** The provisioner's side of the provisioning protocol (Mesh Protocol 5.4.2), on one link. */
export class ProvisionerSession<Link extends ProvisioningLink> extends Session<Link> {
  private hasOpened = false;
  private failure: { readonly error: unknown } | undefined = undefined;

  constructor(
    environment: Environment,
    private readonly enrolment: Enrolment,
    createLink: LinkFactory<Link>,
  ) {
    super(environment, createLink);
  }

  override opened(): void {
    this.hasOpened = true;
    this.expected = PDU_CAPABILITIES;
    this.send(PDU_INVITE, [this.enrolment.attentionSeconds]);
  }

  override received(pdu: Uint8Array): void {
    if (pdu[0] === PDU_FAILED) this.expected = PDU_FAILED;
    super.received(pdu);
  }

  override closed(reason: number, cause?: MeshError): void {
    if (cause !== undefined) this.fail(cause);
    if (!this.hasOpened && reason === CLOSE_TIMEOUT) {
      this.fail(new MeshError("timeout", "No unprovisioned device with that UUID answered"));
    }
    super.closed(reason);
    if (this.failure === undefined) this.enrolment.completed();
    else this.enrolment.failed(this.failure.error);
  }

  protected handle(type: number, parameters: Uint8Array): void {
    const handshake = this.handshake;
    switch (type) {
      case PDU_CAPABILITIES:
        return this.takeCapabilities(parameters);
      case PDU_PUBLIC_KEY:
        handshake.acceptPublicKey(parameters);
        return this.authenticate();
      case PDU_INPUT_COMPLETE:
        return this.sendConfirmation();
      case PDU_CONFIRMATION:
        handshake.acceptConfirmation(parameters);
        this.expected = PDU_RANDOM;
        return this.send(PDU_RANDOM, handshake.random);
      case PDU_RANDOM:
        handshake.acceptRandom(parameters);
        return this.sendData();
      case PDU_COMPLETE:
        this.finish();
        return this.link.close(CLOSE_SUCCESS);
      default:
        this.enrolment.refused();
        throw new ProvisioningError(parameters[0], "the device reported it");
    }
  }

  protected failed(error: unknown): void {
    this.failure = { error };
    this.link.close(CLOSE_FAIL);
  }

  private takeCapabilities(parameters: Uint8Array): void {
    const { attentionSeconds, authentication } = this.enrolment;
    const capabilities = decodeCapabilities(parameters);
    const start = (this.start = chooseStart(capabilities, authentication));
    this.enrolment.admit(capabilities.elementCount);
    const startParameters = encodeStart(start);
    const transcript = concatBytes([attentionSeconds], parameters, startParameters);
    const handshake = new Handshake(this.environment.crypto, true, start.algorithm, transcript);
    this.handshake = handshake;
    this.send(PDU_START, startParameters);
    if (start.publicKey === 0) {
      this.expected = PDU_PUBLIC_KEY;
      return this.send(PDU_PUBLIC_KEY, handshake.publicKey);
    }
    this.obtain(authentication.publicKey!, (publicKey) => {
      checkLength("publicKey", publicKey, 64);
      handshake.acceptPublicKey(publicKey);
      this.send(PDU_PUBLIC_KEY, handshake.publicKey);
      this.authenticate();
    });
  }

  private authenticate(): void {
    const start = this.start;
    const { staticOob, outputOob, inputOob } = this.enrolment.authentication;
    if (start.method === METHOD_INPUT) {
      const request = oobRequest<InputAction>(start);
      const value = randomOobValue(this.environment.crypto, request);
      this.handshake.authenticateWith(value);
      this.expected = PDU_INPUT_COMPLETE;
      this.ask(() => inputOob!.show({ ...request, value }));
    } else if (start.method === METHOD_OUTPUT) {
      const request = oobRequest<OutputAction>(start);
      this.ask(
        () => outputOob!.read(request),
        (entered) => this.confirm(parseOobValue(entered, request)),
      );
    } else if (start.method === METHOD_STATIC) {
      this.obtain(staticOob!, (value) => {
        checkStaticOob(value);
        this.confirm(value);
      });
    } else {
      this.confirm(0);
    }
  }

  private obtain<Value extends StaticOob>(
    source: Value | (() => Value | PromiseLike<Value>),
    then: (value: Value) => void,
  ): void {
    if (typeof source === "function") this.ask(source, then);
    else then(source);
  }

  private confirm(value: StaticOob): void {
    this.handshake.authenticateWith(value);
    this.sendConfirmation();
  }

  private sendConfirmation(): void {
    this.expected = PDU_CONFIRMATION;
    this.send(PDU_CONFIRMATION, this.handshake.confirmation());
  }

  private sendData(): void {
    const data = this.enrolment.assign(this.handshake.deviceKey(), this.start);
    const plaintext = encodeNetworkData(data);
    const sealed = this.handshake.withSessionKey((key, nonce) =>
      this.environment.crypto.ccmSeal(key, nonce, plaintext, DATA_MIC_SIZE),
    );
    data.netKey.fill(0);
    plaintext.fill(0);
    this.expected = PDU_COMPLETE;
    this.send(PDU_DATA, sealed);
  }
}
