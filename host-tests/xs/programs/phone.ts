import { runPhoneScenario } from "../../support/phone.ts";
import { backEnds } from "./back-ends.ts";

export default ({ seed, mtu }) => runPhoneScenario({ seed, mtu, crypto: backEnds.C });
