export { onDemandProxy } from "./on-demand-proxy.ts";
export { privateBeacons } from "./private-beacons.ts";
export { privateProxyClient } from "./private-identity.ts";
export { privateProxy } from "./private-proxy.ts";
export { solicitation } from "./solicitation.ts";
