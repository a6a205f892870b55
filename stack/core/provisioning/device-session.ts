import type { Attention } from "../attention.ts";
import { concatBytes } from "../support/bytes.ts";
import type { Environment } from "../support/environment.ts";
import { MeshError } from "../support/errors.ts";
import type { DeviceAuthentication } from "./device-options.ts";
import { ProvisioningError, ProvisioningErrorCode } from "./errors.ts";
import { DATA_MIC_SIZE, Handshake } from "./handshake.ts";
import type { LinkFactory, ProvisioningLink } from "./link.ts";
import {
  type InputAction,
  oobRequest,
  type OutputAction,
  parseOobValue,
  randomOobValue,
} from "./oob.ts";
import {
  type Capabilities,
  decodeNetworkData,
  decodeStart,
  encodeCapabilities,
  METHOD_INPUT,
  METHOD_NONE,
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

/** What a session needs of the device, and what becomes of its result. */
export interface DeviceHost {
  readonly attention: Attention;
  readonly authentication: DeviceAuthentication;
  readonly capabilities: Capabilities;
  /** Stores the result, or throws a ProvisioningError. Both keys are wiped afterwards. */
  commit(data: NetworkData, deviceKey: Uint8Array): void;
  opened(): void;
  failed(error: MeshError): void;
  closed(): void;
}

/** The device's side of the provisioning protocol (Mesh Protocol 5.4.2), on one link. */
export class DeviceSession<Link extends ProvisioningLink = ProvisioningLink> extends Session<Link> {
  /** A Provisioning PDU has come, so the device "is being provisioned" (5.3.2). */
  hasBegun = false;
  private hasRefused = false;
  private transcript!: Uint8Array;
  private isDrawingAttention = false;

  constructor(
    environment: Environment,
    private readonly host: DeviceHost,
    createLink: LinkFactory<Link>,
  ) {
    super(environment, createLink);
    this.expected = PDU_INVITE;
  }

  override opened(): void {
    super.opened();
    this.host.opened();
  }

  override received(pdu: Uint8Array): void {
    this.hasBegun = true;
    if (this.hasRefused) this.send(PDU_FAILED, [ProvisioningErrorCode.UnexpectedPdu]);
    else super.received(pdu);
  }

  override closed(reason: number): void {
    super.closed(reason);
    this.host.closed();
  }

  protected handle(type: number, parameters: Uint8Array): void {
    const handshake = this.handshake;
    switch (type) {
      case PDU_INVITE:
        return this.takeInvite(parameters);
      case PDU_START:
        return this.takeStart(parameters);
      case PDU_PUBLIC_KEY:
        handshake.acceptPublicKey(parameters);
        if (this.start.publicKey === 0) this.send(PDU_PUBLIC_KEY, handshake.publicKey);
        return this.authenticate();
      case PDU_CONFIRMATION:
        handshake.acceptConfirmation(parameters);
        this.expected = PDU_RANDOM;
        return this.send(PDU_CONFIRMATION, handshake.confirmation());
      case PDU_RANDOM:
        handshake.acceptRandom(parameters);
        this.expected = PDU_DATA;
        return this.send(PDU_RANDOM, handshake.random);
      default:
        return this.takeData(parameters);
    }
  }

  /** Closing the link is left to the provisioner (5.4.4). A closing link sends nothing. */
  protected failed(error: unknown): void {
    const { UnexpectedError } = ProvisioningErrorCode;
    this.hasRefused = true;
    this.send(PDU_FAILED, [error instanceof ProvisioningError ? error.errorCode : UnexpectedError]);
    this.stopAttention();
    if (error instanceof MeshError) return this.host.failed(error);
    this.environment.reportError(error);
    this.host.failed(new ProvisioningError(UnexpectedError, "an exception was thrown"));
  }

  private takeInvite(parameters: Uint8Array): void {
    const capabilities = encodeCapabilities(this.host.capabilities);
    this.transcript = concatBytes(parameters, capabilities);
    this.expected = PDU_START;
    this.send(PDU_CAPABILITIES, capabilities);
    this.isDrawingAttention = true;
    this.host.attention.set(parameters[0]);
  }

  private takeStart(parameters: Uint8Array): void {
    const start = decodeStart(parameters);
    if (!isOffered(start, this.host.capabilities)) {
      const cause = "the provisioner chose what the device does not offer";
      throw new ProvisioningError(ProvisioningErrorCode.InvalidFormat, cause);
    }
    this.start = start;
    this.handshake = new Handshake(
      this.environment.crypto,
      false,
      start.algorithm,
      concatBytes(this.transcript, parameters),
      start.publicKey === 1 ? this.host.authentication.privateKey : undefined,
    );
    this.expected = PDU_PUBLIC_KEY;
    this.stopAttention();
  }

  private authenticate(): void {
    const { start, handshake } = this;
    const { staticOob, outputOob, inputOob } = this.host.authentication;
    if (start.method === METHOD_INPUT) {
      const request = oobRequest<InputAction>(start);
      return this.ask(
        () => inputOob!.read(request),
        (entered) => {
          handshake.authenticateWith(parseOobValue(entered, request));
          this.expected = PDU_CONFIRMATION;
          this.send(PDU_INPUT_COMPLETE);
        },
      );
    }
    this.expected = PDU_CONFIRMATION;
    if (start.method === METHOD_OUTPUT) {
      const request = oobRequest<OutputAction>(start);
      const value = randomOobValue(this.environment.crypto, request);
      handshake.authenticateWith(value);
      this.ask(() => outputOob!.show({ ...request, value }));
    } else {
      handshake.authenticateWith(start.method === METHOD_STATIC ? staticOob! : 0);
    }
  }

  private takeData(parameters: Uint8Array): void {
    const crypto = this.environment.crypto;
    const plaintext = this.handshake.withSessionKey((key, nonce) =>
      crypto.ccmOpen(key, nonce, parameters, 0, parameters.length, DATA_MIC_SIZE),
    );
    if (plaintext === undefined) {
      throw new ProvisioningError(ProvisioningErrorCode.DecryptionFailed, "the MIC is wrong");
    }
    const deviceKey = this.handshake.deviceKey();
    try {
      const data = decodeNetworkData(plaintext);
      if (data.netKeyIndex > 0xfff || data.flags > 3) {
        throw new ProvisioningError(ProvisioningErrorCode.InvalidFormat, "a reserved bit is set");
      }
      this.host.commit(data, deviceKey);
    } finally {
      plaintext.fill(0);
      deviceKey.fill(0);
    }
    this.send(PDU_COMPLETE);
    this.finish();
  }

  private stopAttention(): void {
    if (!this.isDrawingAttention) return;
    this.isDrawingAttention = false;
    this.host.attention.set(0);
  }
}

function isOffered(start: Start, capabilities: Capabilities): boolean {
  const { method, action, size } = start;
  const hasBit = (bits: number, bit: number): boolean => bit < 16 && ((bits >> bit) & 1) === 1;
  if (!hasBit(capabilities.algorithmBits, start.algorithm)) return false;
  if (start.publicKey > (capabilities.publicKeyOob ? 1 : 0) || method > METHOD_INPUT) return false;
  if (method >= METHOD_OUTPUT) {
    const offered = method === METHOD_OUTPUT ? capabilities.output : capabilities.input;
    return size > 0 && size <= offered.size && hasBit(offered.actionBits, action);
  }
  if (action !== 0 || size !== 0) return false;
  return method === METHOD_NONE ? !capabilities.oobRequired : capabilities.staticOob;
}
