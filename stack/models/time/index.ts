export { timeFromUnix, timeToUnix } from "./mesh-time.ts";
export { SchedulerClient } from "./scheduler-client.ts";
export { SchedulerServer } from "./scheduler-server.ts";
export { TimeClient } from "./time-client.ts";
export { TimeServer } from "./time-server.ts";
