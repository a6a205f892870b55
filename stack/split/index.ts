export { type AttachedNode, attachToCore } from "./attach-to-core.ts";
export { serveCore } from "./serve-core.ts";
