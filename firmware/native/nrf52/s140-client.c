/* The client role on S140: connect, MTU, service, characteristics, descriptor, subscription. */

#include "s140-radio.h"

#if MODDEF_MESH_CLIENT

#include <string.h>

typedef struct {
  uint16_t service;
  bool isInitiating;
  bool isLinked;
  bool isSubscribing;
  uint16_t handle;
  uint16_t mtu;
  /* What is left to search. It ends with the service, and then with Data Out. */
  ble_gattc_handle_range_t range;
  uint16_t endOfDataOut;
  uint16_t dataIn;
  uint16_t dataOut;
} Client;

static Client client;

bool meshS140IsInitiating(void) { return client.isInitiating; }

void meshS140ForgetClient(void) { client = (Client){0}; }

static bool isUuid(ble_uuid_t uuid, uint16_t value) {
  return uuid.type == BLE_UUID_TYPE_BLE && uuid.uuid == value;
}

/* The steps give false for a failure. */

static bool findService(void) {
  ble_uuid_t uuid = {client.service, BLE_UUID_TYPE_BLE};
  return sd_ble_gattc_primary_services_discover(client.handle, 1, &uuid) == NRF_SUCCESS;
}

static bool onService(const ble_gattc_evt_prim_srvc_disc_rsp_t *response) {
  if (response->count == 0) return false;
  client.range = response->services[0].handle_range;
  return sd_ble_gattc_characteristics_discover(client.handle, &client.range) == NRF_SUCCESS;
}

/* A response holds what fits. False if nothing is left after it, or the server goes backwards. */
static bool skipPast(uint16_t attribute) {
  if (attribute < client.range.start_handle || attribute >= client.range.end_handle) return false;
  client.range.start_handle = attribute + 1;
  return true;
}

static bool onCharacteristics(const ble_gattc_char_t *found, uint16_t count) {
  for (int index = 0; index < count; index++) {
    const ble_gattc_char_t *one = &found[index];
    if (client.dataOut != 0 && client.endOfDataOut == 0) client.endOfDataOut = one->handle_decl - 1;
    if (isUuid(one->uuid, MESH_DATA_IN(client.service))) client.dataIn = one->handle_value;
    if (isUuid(one->uuid, MESH_DATA_OUT(client.service))) client.dataOut = one->handle_value;
  }
  if (count > 0 && skipPast(found[count - 1].handle_value)) {
    return sd_ble_gattc_characteristics_discover(client.handle, &client.range) == NRF_SUCCESS;
  }
  client.range.start_handle = client.dataOut;
  if (client.endOfDataOut != 0) client.range.end_handle = client.endOfDataOut;
  return client.dataIn != 0 && client.dataOut != 0 && skipPast(client.dataOut) &&
         sd_ble_gattc_descriptors_discover(client.handle, &client.range) == NRF_SUCCESS;
}

static uint32_t writeTo(uint8_t operation, uint16_t attribute, const uint8_t *value,
                        uint16_t length) {
  ble_gattc_write_params_t write = {
      .write_op = operation, .handle = attribute, .len = length, .p_value = value};
  return sd_ble_gattc_write(client.handle, &write);
}

static bool onDescriptors(const ble_gattc_desc_t *found, uint16_t count) {
  static const uint8_t notify[] = {BLE_GATT_HVX_NOTIFICATION, 0};
  for (int index = 0; index < count; index++) {
    if (!isUuid(found[index].uuid, BLE_UUID_DESCRIPTOR_CLIENT_CHAR_CONFIG)) continue;
    client.isSubscribing = true;
    return writeTo(BLE_GATT_OP_WRITE_REQ, found[index].handle, notify, 2) == NRF_SUCCESS;
  }
  return count > 0 && skipPast(found[count - 1].handle) &&
         sd_ble_gattc_descriptors_discover(client.handle, &client.range) == NRF_SUCCESS;
}

static bool onSubscribed(void) {
  if (!client.isSubscribing) return true;
  client.isSubscribing = false;
  return meshRadioLinkUp(MESH_CLIENT, client.handle, client.mtu);
}

static bool onNotification(const ble_gattc_evt_hvx_t *value) {
  if (value->type == BLE_GATT_HVX_INDICATION) sd_ble_gattc_hv_confirm(client.handle, value->handle);
  if (value->handle != client.dataOut) return true;
  /* It may overtake the response to the subscription, and then stands for it. */
  if (!onSubscribed()) return false;
  meshRadioReceive(MESH_CLIENT, client.handle, value->data, value->len);
  return true;
}

static bool onGattEvent(uint16_t id, const ble_gattc_evt_t *event) {
  bool isGood = event->gatt_status == BLE_GATT_STATUS_SUCCESS;
  switch (id) {
  case BLE_GATTC_EVT_EXCHANGE_MTU_RSP:
    /* A server that refuses the exchange has the default MTU. */
    if (isGood) client.mtu = meshS140Mtu(event->params.exchange_mtu_rsp.server_rx_mtu);
    return findService();
  case BLE_GATTC_EVT_PRIM_SRVC_DISC_RSP:
    return isGood && onService(&event->params.prim_srvc_disc_rsp);
  case BLE_GATTC_EVT_CHAR_DISC_RSP:
    /* The search ends with Attribute Not Found. */
    return onCharacteristics(event->params.char_disc_rsp.chars,
                             isGood ? event->params.char_disc_rsp.count : 0);
  case BLE_GATTC_EVT_DESC_DISC_RSP:
    return isGood &&
           onDescriptors(event->params.desc_disc_rsp.descs, event->params.desc_disc_rsp.count);
  case BLE_GATTC_EVT_WRITE_RSP:
    return isGood && onSubscribed();
  case BLE_GATTC_EVT_HVX:
    return onNotification(&event->params.hvx);
  default:
    return id != BLE_GATTC_EVT_TIMEOUT;
  }
}

/* A failure is reported when the link is down, so that no late event meets the next try. */
void meshS140OnClientEvent(const ble_evt_t *event) {
  uint16_t id = event->header.evt_id;
  const ble_gap_evt_t *gap = &event->evt.gap_evt;
  bool isGood = true;
  if (id == BLE_GAP_EVT_CONNECTED && gap->params.connected.role == BLE_GAP_ROLE_CENTRAL) {
    client.isInitiating = false;
    client.isLinked = true;
    client.handle = gap->conn_handle;
    isGood = sd_ble_gattc_exchange_mtu_request(client.handle, MESH_MTU) == NRF_SUCCESS ||
             findService();
  } else if (!client.isLinked) {
    return;
  } else if (id == BLE_GAP_EVT_DISCONNECTED && gap->conn_handle == client.handle) {
    client.isLinked = false;
    meshRadioConnectFailed();
  } else if (id >= BLE_GATTC_EVT_BASE && id <= BLE_GATTC_EVT_LAST &&
             event->evt.gattc_evt.conn_handle == client.handle) {
    isGood = onGattEvent(id, &event->evt.gattc_evt);
  }
  if (!isGood) meshStackDisconnect(client.handle);
}

bool meshStackConnect(const MeshPeer *peer, uint16_t service) {
  /* An interval of 30 to 50 ms, which leaves time to scan, and a time-out of 4 s. */
  static const ble_gap_conn_params_t parameters = {
      .min_conn_interval = 24, .max_conn_interval = 40, .conn_sup_timeout = 400};
  /* The SoftDevice wants the kind of a random address, which its top two bits give. */
  static const uint8_t randomTypes[] = {
      BLE_GAP_ADDR_TYPE_RANDOM_PRIVATE_NON_RESOLVABLE, BLE_GAP_ADDR_TYPE_RANDOM_PRIVATE_RESOLVABLE,
      BLE_GAP_ADDR_TYPE_RANDOM_STATIC, BLE_GAP_ADDR_TYPE_RANDOM_STATIC};
  ble_gap_addr_t address = {.addr_type = BLE_GAP_ADDR_TYPE_PUBLIC};
  if (peer->type != 0) address.addr_type = randomTypes[peer->address[MESH_ADDRESS_SIZE - 1] >> 6];
  memcpy(address.addr, peer->address, MESH_ADDRESS_SIZE);
  meshStackScan(false);
  client = (Client){.service = service, .mtu = MESH_DEFAULT_MTU};
  client.isInitiating = sd_ble_gap_connect(&address, &meshS140ScanParameters, &parameters,
                                           MESH_S140_CONFIGURATION) == NRF_SUCCESS;
  return client.isInitiating;
}

void meshStackCancelConnect(void) {
  if (client.isLinked) {
    meshStackDisconnect(client.handle);
  } else if (sd_ble_gap_connect_cancel() == NRF_SUCCESS) {
    /* No event follows. An error means that the event of the connection is on its way. */
    client.isInitiating = false;
    meshRadioConnectFailed();
  }
}

uint32_t meshS140Write(uint16_t handle, const uint8_t *value, uint16_t length) {
  if (handle != client.handle) return BLE_ERROR_INVALID_CONN_HANDLE;
  return writeTo(BLE_GATT_OP_WRITE_CMD, client.dataIn, value, length);
}

#endif
