export type { LocalTime } from "./calendar.ts";
export {
  type MeshTime,
  type TimeChange,
  type TimeChangeStatus,
  timeFromUnix,
  type TimeSetting,
  timeToUnix,
} from "./mesh-time.ts";
export type { ScheduleEntry, ScheduleSetting } from "./schedule-entry.ts";
export { SchedulerClient } from "./scheduler-client.ts";
export { SchedulerServer } from "./scheduler-server.ts";
export { TimeClient } from "./time-client.ts";
export type { TimeRole } from "./time-fields.ts";
export { TimeServer, type TimeServerOptions } from "./time-server.ts";
