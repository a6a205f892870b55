export { gattProxy, type GattProxyOptions } from "./gatt-proxy.ts";
export { pbGattClient } from "./pb-gatt-client.ts";
export { pbGatt, type PbGattOptions } from "./pb-gatt.ts";
export { proxyClient, type ProxyClientOptions, type ProxyConnectOptions } from "./proxy-client.ts";
