import { ClientModel, expects, type RequestOptions } from "../../access/client-model.ts";
import type { FieldsOf } from "../../access/codec/message.ts";
import { defineModel, on } from "../../access/definition.ts";
import type { Destination, MessageContext, SendOptions } from "../../core/link.ts";
import { Signal } from "../../core/support/signal.ts";
import * as messages from "./health-messages.ts";

type Faults = FieldsOf<typeof messages.HealthFaultStatus>;
/** Undefined means the publication's destination. */
type To = Destination | undefined;

/** Watches and tests Health Servers (Mesh Protocol 4.4.4). Each method is named after its message. */
export class HealthClient extends ClientModel {
  /** The current faults that servers publish. */
  readonly onCurrentStatus = new Signal<{ status: Faults; context: MessageContext }>(this);

  constructor() {
    super(definition);
  }

  /** The registered faults. A server does not answer for a company or a test that it lacks. */
  faultGet(destination: To, companyId: number, options?: RequestOptions): Promise<Faults> {
    return this.request(
      destination,
      messages.HealthFaultGet,
      { companyId },
      messages.HealthFaultStatus,
      {
        ...options,
        matches: (status) => status.companyId === companyId,
      },
    );
  }

  faultClear(destination: To, companyId: number, options?: RequestOptions): Promise<Faults> {
    return this.request(
      destination,
      messages.HealthFaultClear,
      { companyId },
      messages.HealthFaultStatus,
      {
        ...options,
        matches: (status) => status.companyId === companyId,
      },
    );
  }

  faultClearUnacknowledged(
    destination: To,
    companyId: number,
    options?: SendOptions,
  ): Promise<void> {
    return this.send(destination, messages.HealthFaultClearUnacknowledged, { companyId }, options);
  }

  faultTest(
    destination: To,
    companyId: number,
    testId: number,
    options?: RequestOptions,
  ): Promise<Faults> {
    const fields = { testId, companyId };
    return this.request(destination, messages.HealthFaultTest, fields, messages.HealthFaultStatus, {
      ...options,
      matches: (status) => status.companyId === companyId && status.testId === testId,
    });
  }

  faultTestUnacknowledged(
    destination: To,
    companyId: number,
    testId: number,
    options?: SendOptions,
  ): Promise<void> {
    const fields = { testId, companyId };
    return this.send(destination, messages.HealthFaultTestUnacknowledged, fields, options);
  }

  /** The Health Fast Period Divisor. */
  async periodGet(destination: To, options?: RequestOptions): Promise<number> {
    const status = await this.request(
      destination,
      messages.HealthPeriodGet,
      {},
      messages.HealthPeriodStatus,
      options,
    );
    return status.fastPeriodDivisor;
  }

  async periodSet(
    destination: To,
    fastPeriodDivisor: number,
    options?: RequestOptions,
  ): Promise<number> {
    const status = await this.request(
      destination,
      messages.HealthPeriodSet,
      { fastPeriodDivisor },
      messages.HealthPeriodStatus,
      options,
    );
    return status.fastPeriodDivisor;
  }

  periodSetUnacknowledged(
    destination: To,
    fastPeriodDivisor: number,
    options?: SendOptions,
  ): Promise<void> {
    const fields = { fastPeriodDivisor };
    return this.send(destination, messages.HealthPeriodSetUnacknowledged, fields, options);
  }

  /** The seconds that remain. */
  async attentionGet(destination: To, options?: RequestOptions): Promise<number> {
    const status = await this.request(
      destination,
      messages.HealthAttentionGet,
      {},
      messages.HealthAttentionStatus,
      options,
    );
    return status.attentionSeconds;
  }

  async attentionSet(
    destination: To,
    attentionSeconds: number,
    options?: RequestOptions,
  ): Promise<number> {
    const status = await this.request(
      destination,
      messages.HealthAttentionSet,
      { attentionSeconds },
      messages.HealthAttentionStatus,
      options,
    );
    return status.attentionSeconds;
  }

  attentionSetUnacknowledged(
    destination: To,
    attentionSeconds: number,
    options?: SendOptions,
  ): Promise<void> {
    const fields = { attentionSeconds };
    return this.send(destination, messages.HealthAttentionSetUnacknowledged, fields, options);
  }
}

const definition = defineModel<HealthClient>({
  id: 0x0003,
  publishes: true,
  handlers: [
    on(messages.HealthCurrentStatus, (client, status, context) => {
      client.onCurrentStatus.emit({ status, context });
    }),
    expects(messages.HealthFaultStatus),
    expects(messages.HealthPeriodStatus),
    expects(messages.HealthAttentionStatus),
  ],
});
