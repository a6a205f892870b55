/** "xs-mesh/porting": what a port to a chip, a simulator or a computer needs. */

export { AdvertisementFilter } from "./core/bearer/advertisement-filter.ts";
export type {
  Board,
  Button,
  Clock,
  Crypto,
  FirmwareSlots,
  FlashPartition,
  GattClient,
  GattClientListener,
  GattListener,
  GattRole,
  GattServer,
  GattServerListener,
  GattService,
  Key,
  KeyPair,
  Led,
  NetworkNonceType,
  Platform,
  PrivateAddress,
  PrivateKey,
  Radio,
  RadioListener,
  RadioTiming,
  Settings,
  Sha256,
  Timer,
  Updates,
} from "./platform.ts";
export {
  createPortableCrypto,
  createPortableProvisioningCrypto,
  type ProvisioningCrypto,
} from "./portable-crypto/portable-crypto.ts";
export { startApp } from "./update/start-app.ts";
