import { createPortableCrypto, createPortableProvisioningCrypto } from "xs-mesh/porting";
import { createNativeCrypto } from "../../../firmware/platform/native-crypto.ts";

export const backEnds = {
  C: (random) => createNativeCrypto(createPortableProvisioningCrypto(random)),
  portable: createPortableCrypto,
};
