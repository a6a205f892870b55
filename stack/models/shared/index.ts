export type { TransitionOptions } from "./transition-fields.ts";
