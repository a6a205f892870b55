import { hex, hexNumber } from "./decoded.ts";
import type { Keyring } from "./keyring.ts";

/** A row of one of the tables under Wireshark's preferences for BT Mesh. */
export interface WiresharkRow {
  readonly table: "btmesh_nw_keys" | "btmesh_dev_keys" | "btmesh_label_uuids";
  readonly row: string;
}

/** Leaves out the device keys whose nodes are not known, since Wireshark needs the address. */
export function wiresharkRows(keyring: Keyring): WiresharkRow[] {
  const row = (table: WiresharkRow["table"], ...cells: (Uint8Array | string)[]): WiresharkRow => {
    const texts = cells.map((cell) => (typeof cell === "string" ? cell : `0x${hex(cell)}`));
    return { table, row: texts.map((text) => `"${text}"`).join() };
  };
  const { netKeys, deviceKeys, labels, provenIvIndexes, givenIvIndex } = keyring;
  const ivIndexes = provenIvIndexes.size > 0 ? [...provenIvIndexes] : [givenIvIndex];
  // A row needs an AppKey even if there is none.
  const appKeys = keyring.appKeys.length > 0 ? keyring.appKeys : [{ value: new Uint8Array(16) }];
  return [
    ...netKeys.flatMap((netKey) =>
      appKeys.flatMap((appKey) =>
        ivIndexes.map((iv) => row("btmesh_nw_keys", netKey.value, appKey.value, hexNumber(iv, 8))),
      ),
    ),
    ...deviceKeys.flatMap(({ value, address }) =>
      address === undefined ? [] : row("btmesh_dev_keys", value, hexNumber(address, 4)),
    ),
    ...labels.map(({ uuid }) => row("btmesh_label_uuids", uuid)),
  ];
}

/** As an option of tshark and wireshark, quoted for a shell or for xargs. */
export function wiresharkOption({ table, row }: WiresharkRow): string {
  return `-o 'uat:${table}:${row}'`;
}
