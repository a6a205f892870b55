export { firmwareUpdate } from "./firmware-update.ts";
export { readImage } from "./image.ts";
