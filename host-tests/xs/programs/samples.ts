import { runMessageSamples } from "../../support/message-samples.ts";
import { runProvisioningSamples } from "../../support/provisioning-samples.ts";
import { backEnds } from "./back-ends.ts";

const runners = { messages: runMessageSamples, provisioning: runProvisioningSamples };

export default ({ runner, vectors }) => runners[runner](backEnds.C, vectors);
