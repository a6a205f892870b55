export { gattProxy } from "./gatt-proxy.ts";
export { pbGattClient } from "./pb-gatt-client.ts";
export { pbGatt } from "./pb-gatt.ts";
export { proxyClient } from "./proxy-client.ts";
