/** "xs-mesh/porting": what a port to a chip, a simulator or a computer needs. */

export { AdvertisementFilter } from "./core/bearer/advertisement-filter.ts";
export type {
  Board,
  Button,
  Clock,
  Crypto,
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
  Settings,
  Timer,
} from "./platform.ts";
export {
  createPortableCrypto,
  createPortableProvisioningCrypto,
  type ProvisioningCrypto,
} from "./portable-crypto/portable-crypto.ts";
