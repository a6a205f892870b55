/* The PSA API, configured as the library was built: the sizes of its structures depend on that. */

#ifndef MESH_PSA_H
#define MESH_PSA_H

/* ESP-IDF's build passes these to its components, but Moddable compiles outside that build. */
#ifdef ESP_PLATFORM
#define MBEDTLS_CONFIG_FILE "mbedtls/esp_config.h"
#define TF_PSA_CRYPTO_USER_CONFIG_FILE "mbedtls/esp_config.h"
#endif

#include "psa/crypto.h"

static inline psa_key_attributes_t meshPsaAttributes(psa_key_type_t type, psa_key_usage_t usage,
                                                     psa_algorithm_t algorithm) {
  psa_key_attributes_t attributes = psa_key_attributes_init();
  psa_set_key_type(&attributes, type);
  psa_set_key_usage_flags(&attributes, usage);
  psa_set_key_algorithm(&attributes, algorithm);
  return attributes;
}

#endif
