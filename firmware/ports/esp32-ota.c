/* The bootloader's choice between the two firmware slots, with its rollback. */

#include "xsmc.h"
#include "xsHost.h"

#include "app_update/include/esp_ota_ops.h"

#if !CONFIG_BOOTLOADER_APP_ROLLBACK_ENABLE
#error "Updates need CONFIG_BOOTLOADER_APP_ROLLBACK_ENABLE=y in the board's sdkconfig.defaults"
#endif

/* ESP-IDF first checks that the slot holds a whole image for this chip. */
void xs_mesh_ota_activate(xsMachine *the) {
  esp_err_t error = esp_ota_set_boot_partition(esp_ota_get_next_update_partition(NULL));
  if (error != ESP_OK) xsUnknownError("The firmware cannot be activated: error %d", error);
}

void xs_mesh_ota_is_on_trial(xsMachine *the) {
  esp_ota_img_states_t state;
  esp_err_t error = esp_ota_get_state_partition(esp_ota_get_running_partition(), &state);
  xsmcSetBoolean(xsResult, error == ESP_OK && state == ESP_OTA_IMG_PENDING_VERIFY);
}

void xs_mesh_ota_confirm(xsMachine *the) {
  esp_err_t error = esp_ota_mark_app_valid_cancel_rollback();
  if (error != ESP_OK) xsUnknownError("The firmware cannot be confirmed: error %d", error);
}
