/* The two things that the firmware needs of the chip and that no module of Moddable's gives. */

#include "xsmc.h"
#include "xsHost.h"

#if ESP32
#include "esp_mac.h"
#include "esp_system.h"
#else
#include "nrf.h"
#endif

/* (): an ArrayBuffer with what the factory has written into this chip and no other */
void xs_mesh_chip_id(xsMachine *the) {
#if ESP32
  /* Chips with an 802.15.4 radio write 8 octets. */
  uint8_t id[8] = {0};
  if (esp_efuse_mac_get_default(id) != ESP_OK) xsUnknownError("The chip has no MAC address");
#else
  /* The encryption root is random, and unlike the device address it is never sent. */
  uint32_t id[] = {NRF_FICR->DEVICEID[0], NRF_FICR->DEVICEID[1], NRF_FICR->ER[0],
                   NRF_FICR->ER[1],       NRF_FICR->ER[2],       NRF_FICR->ER[3]};
#endif
  xsmcSetArrayBuffer(xsResult, id, sizeof id);
}

void xs_mesh_restart(xsMachine *the) {
  (void)the;
#if ESP32
  esp_restart();
#else
  nrf52_reset();
#endif
}
