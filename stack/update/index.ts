export { firmwareUpdate, type FirmwareUpdateOptions } from "./firmware-update.ts";
export { type Image, type ImageContents, packImage, readImage } from "./image.ts";
