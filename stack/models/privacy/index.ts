export { OnDemandPrivateProxyClient } from "./on-demand-client.ts";
export { OnDemandPrivateProxyServer } from "./on-demand-server.ts";
export { MeshPrivateBeaconClient } from "./private-beacon-client.ts";
export { MeshPrivateBeaconServer } from "./private-beacon-server.ts";
export { SolicitationPduRplConfigurationClient } from "./solicitation-rpl-client.ts";
