export { OpcodesAggregatorClient } from "./aggregator-client.ts";
export { OpcodesAggregatorServer } from "./aggregator-server.ts";
