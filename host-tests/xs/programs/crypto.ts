import { backEnds } from "./back-ends.ts";
import { makeCalls } from "./crypto-calls.ts";

export default ({ backEnd, calls }) => makeCalls(backEnds[backEnd], calls);
