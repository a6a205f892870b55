export { decodeAccessPayload, messageNamed } from "./access-messages.ts";
export { hex, type Decoded } from "./decoded.ts";
export { decodeCapture, decodeNetworkPdus } from "./decoder.ts";
export { formatJson, formatText } from "./format.ts";
export { Keyring, type Keys } from "./keyring.ts";
export { SHORTEST_NETWORK_PDU } from "./network.ts";
export { readPcap, type Capture } from "./pcap.ts";
export { wiresharkOption, wiresharkRows } from "./wireshark.ts";
