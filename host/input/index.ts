/** Reads text and JSON files as people save them. */

export {
  type Finding,
  formatFinding,
  JsonError,
  type JsonPath,
  type JsonValue,
  parseJson,
  readJsonFile,
} from "./json.ts";
export { printable } from "./printable.ts";
export { decodeText, fileError, InputError, readTextFile } from "./text-file.ts";
