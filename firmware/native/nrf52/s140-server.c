/* The Provisioning or the Proxy service on the S140 SoftDevice. */

#include "s140-radio.h"

static ble_gatts_char_handles_t dataIn;
static ble_gatts_char_handles_t dataOut;

static uint32_t addCharacteristic(uint16_t service, uint16_t uuid16, bool notifies,
                                  ble_gatts_char_handles_t *handles) {
  /* A permission that is left at zero is no access. */
  ble_gatts_attr_md_t configuration = {.vloc = BLE_GATTS_VLOC_STACK};
  BLE_GAP_CONN_SEC_MODE_SET_OPEN(&configuration.read_perm);
  BLE_GAP_CONN_SEC_MODE_SET_OPEN(&configuration.write_perm);
  ble_gatts_attr_md_t value = {.vloc = BLE_GATTS_VLOC_STACK, .vlen = 1};
  if (!notifies) BLE_GAP_CONN_SEC_MODE_SET_OPEN(&value.write_perm);
  ble_gatts_char_md_t characteristic = {
      .char_props = {.write_wo_resp = !notifies, .notify = notifies},
      .p_cccd_md = notifies ? &configuration : NULL,
  };
  ble_uuid_t uuid = {uuid16, BLE_UUID_TYPE_BLE};
  ble_gatts_attr_t attribute = {
      .p_uuid = &uuid, .p_attr_md = &value, .max_len = MESH_LONGEST_VALUE};
  return sd_ble_gatts_characteristic_add(service, &characteristic, &attribute, handles);
}

uint32_t meshS140AddService(uint16_t service) {
  ble_uuid_t uuid = {service, BLE_UUID_TYPE_BLE};
  uint16_t handle;
  uint32_t error = sd_ble_gatts_service_add(BLE_GATTS_SRVC_TYPE_PRIMARY, &uuid, &handle);
  if (error == NRF_SUCCESS) {
    error = addCharacteristic(handle, MESH_DATA_IN(service), false, &dataIn);
  }
  if (error == NRF_SUCCESS) {
    error = addCharacteristic(handle, MESH_DATA_OUT(service), true, &dataOut);
  }
  return error;
}

static void onWrite(uint16_t handle, const ble_gatts_evt_write_t *write) {
  if (write->op != BLE_GATTS_OP_WRITE_CMD && write->op != BLE_GATTS_OP_WRITE_REQ) return;
  const uint8_t *value = write->data;
  if (write->handle == dataIn.value_handle) {
    meshRadioReceive(MESH_SERVER, handle, value, write->len);
  } else if (write->handle == dataOut.cccd_handle && write->len == 2) {
    meshRadioLinkChanged(handle, MESH_SUBSCRIBED, value[0] & BLE_GATT_HVX_NOTIFICATION);
  }
}

/* The peer of a link in the client role may use our server too, and needs the same answers. */
void meshS140OnServerEvent(const ble_evt_t *event) {
  const ble_gatts_evt_t *gatts = &event->evt.gatts_evt;
  switch (event->header.evt_id) {
  case BLE_GATTS_EVT_WRITE:
    onWrite(gatts->conn_handle, &gatts->params.write);
    break;
  case BLE_GATTS_EVT_EXCHANGE_MTU_REQUEST:
    if (sd_ble_gatts_exchange_mtu_reply(gatts->conn_handle, MESH_MTU) == NRF_SUCCESS) {
      meshRadioLinkChanged(gatts->conn_handle, MESH_MTU_CHANGED,
                           meshS140Mtu(gatts->params.exchange_mtu_request.client_rx_mtu));
    }
    break;
  case BLE_GATTS_EVT_SYS_ATTR_MISSING:
    /* Without a bond, notifications are off in each new connection. */
    sd_ble_gatts_sys_attr_set(gatts->conn_handle, NULL, 0, 0);
    break;
  case BLE_GATTS_EVT_TIMEOUT:
    meshStackDisconnect(gatts->conn_handle);
    break;
  case BLE_EVT_USER_MEM_REQUEST:
    /* Without memory, each part of a queued write is put to us. Data In takes none. */
    sd_ble_user_mem_reply(event->evt.common_evt.conn_handle, NULL);
    break;
  case BLE_GATTS_EVT_RW_AUTHORIZE_REQUEST: {
    ble_gatts_rw_authorize_reply_params_t refusal = {
        .type = gatts->params.authorize_request.type,
        .params.write.gatt_status = BLE_GATT_STATUS_ATTERR_REQUEST_NOT_SUPPORTED,
    };
    if (sd_ble_gatts_rw_authorize_reply(gatts->conn_handle, &refusal) != NRF_SUCCESS) {
      meshStackDisconnect(gatts->conn_handle);
    }
    break;
  }
  }
}

uint32_t meshS140Notify(uint16_t handle, const uint8_t *value, uint16_t length) {
  ble_gatts_hvx_params_t notification = {
      .handle = dataOut.value_handle,
      .type = BLE_GATT_HVX_NOTIFICATION,
      .p_len = &length,
      .p_data = value,
  };
  return sd_ble_gatts_hvx(handle, &notification);
}
