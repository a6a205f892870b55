import { runShellSession } from "../../support/terminal.ts";
import { backEnds } from "./back-ends.ts";

export default ({ seed }) => runShellSession({ seed, crypto: backEnds.C });
