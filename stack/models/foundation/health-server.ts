import type { FieldsOf } from "../../access/codec/message.ts";
import { defineModel, on } from "../../access/definition.ts";
import { Model } from "../../access/model.ts";
import type { AccessNode } from "../../access/access-node.ts";
import type { MessageContext } from "../../core/link.ts";
import { hexDigits } from "../../core/support/bytes.ts";
import { checkRange, MeshError } from "../../core/support/errors.ts";
import { NONE } from "../../core/support/none.ts";
import { Status } from "../../core/support/status.ts";
import { answer } from "./answer.ts";
import * as messages from "./health-messages.ts";

export interface SelfTest {
  /** 0 is the standard test, and the others are the company's. */
  readonly testId: number;
  /** The product's unless given. */
  readonly companyId?: number;
  /** Adds and removes faults as it finds them. */
  run(server: HealthServer): void;
}

export interface HealthServerOptions {
  /** Companies whose faults the server keeps, beside the product's and those of the tests. */
  readonly companyIds?: readonly number[];
  readonly tests?: readonly SelfTest[];
}

/** One company's Health Fault state (Mesh Protocol 4.2.16). */
interface Company {
  readonly companyId: number;
  testId: number;
  current: readonly number[];
  registered: readonly number[];
  /** The current faults have changed since they were last published. */
  hasNews: boolean;
}

const STANDARD_TEST = 0;

/** Reports an element's faults, and runs its self-tests (Mesh Protocol 4.4.3). */
export class HealthServer extends Model {
  /** @internal */
  node!: AccessNode;
  /** The product's first. */
  private companies!: readonly Company[];
  private divisor = 0;

  constructor(private readonly options: HealthServerOptions = {}) {
    super(definition);
  }

  /** While there is a fault, the publish period is divided by 2 to this power. */
  get fastPeriodDivisor(): number {
    return this.divisor;
  }

  setFastPeriodDivisor(divisor: number): Status {
    checkRange("fastPeriodDivisor", divisor, 0, 15);
    const status =
      divisor === this.divisor ? Status.Success : this.storeData(Uint8Array.of(divisor));
    if (status === Status.Success) this.divisor = divisor;
    this.adjustPeriod();
    return status;
  }

  /** The company is the product's unless given, here and below. */
  currentFaults(companyId?: number): number[] {
    return this.company(companyId).current.slice();
  }

  /** The faults that have been present since a client last cleared them. */
  registeredFaults(companyId?: number): number[] {
    return this.company(companyId).registered.slice();
  }

  addFault(fault: number, companyId?: number): void {
    checkRange("fault", fault, 1, 0xff);
    const company = this.company(companyId);
    if (!company.registered.includes(fault)) company.registered = company.registered.concat(fault);
    if (!company.current.includes(fault)) this.change(company, company.current.concat(fault));
  }

  /** The fault stays registered. */
  removeFault(fault: number, companyId?: number): void {
    checkRange("fault", fault, 1, 0xff);
    const company = this.company(companyId);
    const rest = company.current.filter((other) => other !== fault);
    if (rest.length < company.current.length) this.change(company, rest);
  }

  /** @internal */
  override prepare(node: AccessNode): void {
    this.node = node;
    const own = node.composition.companyId;
    const { companyIds = [], tests = [] } = this.options;
    for (const { testId } of tests) checkRange("testId", testId, 0, 0xff);
    this.companies = [own, ...companyIds, ...tests.map(({ companyId = own }) => companyId)]
      .filter((companyId, index, all) => all.indexOf(companyId) === index)
      .map((companyId) => {
        checkRange("companyId", companyId, 0, 0xffff);
        return {
          companyId,
          testId: STANDARD_TEST,
          current: NONE,
          registered: NONE,
          hasNews: false,
        };
      });
  }

  /**
   * Undefined for a company that the server lacks, as are the next two: the request is ignored.
   * @internal
   */
  find(companyId: number): Company | undefined {
    return this.companies.find((company) => company.companyId === companyId);
  }

  /** @internal */
  clearRegistered(companyId: number): Company | undefined {
    const company = this.find(companyId);
    if (company !== undefined) company.registered = NONE;
    return company;
  }

  /** @internal */
  runTest({ testId, companyId }: FieldsOf<typeof messages.HealthFaultTest>): Company | undefined {
    const company = this.find(companyId);
    const test = this.options.tests?.find(
      (test) => test.testId === testId && this.company(test.companyId) === company,
    );
    if (company === undefined || (test === undefined && testId !== STANDARD_TEST)) return undefined;
    company.testId = testId;
    test?.run(this);
    return company;
  }

  /** @internal */
  replyWithFaults(context: MessageContext, company: Company | undefined): void {
    if (company === undefined) return;
    this.reply(context, messages.HealthFaultStatus, { ...company, faults: company.registered });
  }

  /**
   * A message for each company with something to tell, or else an empty one (4.4.3.2.1).
   * @internal
   */
  publishFaults(): void {
    const telling = this.companies.filter(({ current, hasNews }) => hasNews || current.length > 0);
    for (const company of telling.length > 0 ? telling : [this.companies[0]]) {
      company.hasNews = false;
      this.publish(messages.HealthCurrentStatus, { ...company, faults: company.current });
    }
  }

  protected override onAttach(): void {
    this.divisor = this.record("d").load((reader) => reader.number(1)) ?? 0;
  }

  /** A suspended node publishes nothing, so its news has waited. */
  protected override onStart(): void {
    if (this.companies.some(({ hasNews }) => hasNews)) this.publication.sendStatusSoon();
  }

  /** A fault that is present outlasts the network, and its history does not. */
  protected override onReset(): void {
    this.divisor = 0;
    for (const company of this.companies) {
      company.testId = STANDARD_TEST;
      company.registered = company.current;
      company.hasNews = false;
    }
    this.adjustPeriod();
  }

  private company(companyId?: number): Company {
    if (this.companies === undefined) {
      throw new MeshError("invalid-argument", "The Health Server is not part of a node");
    }
    const company = companyId === undefined ? this.companies[0] : this.find(companyId);
    if (company !== undefined) return company;
    const problem = `Company 0x${hexDigits(companyId!, 4)} is not among the Health Server's companyIds`;
    throw new MeshError("invalid-argument", problem);
  }

  /** The delay also gathers the changes of one moment into one message. */
  private change(company: Company, current: readonly number[]): void {
    company.current = current;
    company.hasNews = this.publication.get() !== undefined;
    this.adjustPeriod();
    this.publication.sendStatusSoon();
  }

  private adjustPeriod(): void {
    const hasFaults = this.companies.some(({ current }) => current.length > 0);
    this.publication.setPeriodDivisor(hasFaults ? this.divisor : 0);
  }
}

function attentionStatus(node: AccessNode): FieldsOf<typeof messages.HealthAttentionStatus> {
  return { attentionSeconds: node.attention.remainingSeconds };
}

const definition = defineModel<HealthServer>({
  id: 0x0002,
  publishStatus: (server) => server.publishFaults(),
  handlers: [
    on(messages.HealthFaultGet, (server, { companyId }, context) => {
      server.replyWithFaults(context, server.find(companyId));
    }),
    on(messages.HealthFaultClear, (server, { companyId }, context) => {
      server.replyWithFaults(context, server.clearRegistered(companyId));
    }),
    on(messages.HealthFaultClearUnacknowledged, (server, { companyId }) => {
      server.clearRegistered(companyId);
    }),
    on(messages.HealthFaultTest, (server, test, context) => {
      server.replyWithFaults(context, server.runTest(test));
    }),
    on(messages.HealthFaultTestUnacknowledged, (server, test) => server.runTest(test)),

    on(messages.HealthPeriodGet, (server, _, context) => {
      server.reply(context, messages.HealthPeriodStatus, server);
    }),
    on(messages.HealthPeriodSet, (server, { fastPeriodDivisor }, context) => {
      server.setFastPeriodDivisor(fastPeriodDivisor);
      server.reply(context, messages.HealthPeriodStatus, server);
    }),
    on(messages.HealthPeriodSetUnacknowledged, (server, { fastPeriodDivisor }) => {
      server.setFastPeriodDivisor(fastPeriodDivisor);
    }),

    answer(messages.HealthAttentionGet, messages.HealthAttentionStatus, attentionStatus),
    answer(messages.HealthAttentionSet, messages.HealthAttentionStatus, (node, request) => {
      node.attention.set(request.attentionSeconds);
      return attentionStatus(node);
    }),
    on(messages.HealthAttentionSetUnacknowledged, (server, { attentionSeconds }) => {
      server.node.attention.set(attentionSeconds);
    }),
  ],
});
