/* The client role on NimBLE: connect, MTU, service, characteristics, descriptor, subscription. */

#include "nimble-radio.h"

#if MODDEF_MESH_CLIENT

#include <string.h>

typedef struct {
  uint16_t service;
  bool isLinked;
  bool isSubscribing;
  uint16_t handle;
  uint16_t firstAttribute;
  /* Of the service, and then of Data Out. */
  uint16_t lastAttribute;
  uint16_t dataIn;
  uint16_t dataOut;
  uint16_t configuration;
} Client;

static Client client;

/* The failure is reported when the link is down, so that no late callback meets the next try. */
static int require(uint16_t handle, bool condition) {
  if (!condition) meshStackDisconnect(handle);
  return 0;
}

static void reportConnected(uint16_t handle) {
  client.isSubscribing = false;
  require(handle, meshRadioLinkUp(MESH_CLIENT, handle, ble_att_mtu(handle)));
}

static int onSubscribed(uint16_t handle, const struct ble_gatt_error *error,
                        struct ble_gatt_attr *attribute, void *context) {
  (void)attribute, (void)context;
  if (error->status != 0) return require(handle, false);
  if (client.isSubscribing) reportConnected(handle);
  return meshNimbleHandled();
}

static int onDescriptor(uint16_t handle, const struct ble_gatt_error *error, uint16_t owner,
                        const struct ble_gatt_dsc *descriptor, void *context) {
  static const uint8_t notify[] = {1, 0};
  (void)owner, (void)context;
  if (error->status == 0) {
    if (ble_uuid_u16(&descriptor->uuid.u) == BLE_GATT_DSC_CLT_CFG_UUID16) {
      client.configuration = descriptor->handle;
    }
    return 0;
  }
  client.isSubscribing = error->status == BLE_HS_EDONE && client.configuration != 0 &&
                         ble_gattc_write_flat(handle, client.configuration, notify, sizeof notify,
                                              onSubscribed, NULL) == 0;
  return require(handle, client.isSubscribing);
}

static int onCharacteristic(uint16_t handle, const struct ble_gatt_error *error,
                            const struct ble_gatt_chr *found, void *context) {
  (void)context;
  if (error->status == 0) {
    uint16_t uuid = ble_uuid_u16(&found->uuid.u);
    if (client.dataOut != 0 && found->def_handle <= client.lastAttribute) {
      client.lastAttribute = found->def_handle - 1;
    }
    if (uuid == MESH_DATA_IN(client.service)) client.dataIn = found->val_handle;
    if (uuid == MESH_DATA_OUT(client.service)) client.dataOut = found->val_handle;
    return 0;
  }
  return require(handle, error->status == BLE_HS_EDONE && client.dataIn != 0 &&
                             client.dataOut != 0 && client.dataOut < client.lastAttribute &&
                             ble_gattc_disc_all_dscs(handle, client.dataOut, client.lastAttribute,
                                                     onDescriptor, NULL) == 0);
}

static int onService(uint16_t handle, const struct ble_gatt_error *error,
                     const struct ble_gatt_svc *found, void *context) {
  (void)context;
  if (error->status == 0) {
    client.firstAttribute = found->start_handle;
    client.lastAttribute = found->end_handle;
    return 0;
  }
  return require(handle, error->status == BLE_HS_EDONE && client.firstAttribute != 0 &&
                             ble_gattc_disc_all_chrs(handle, client.firstAttribute,
                                                     client.lastAttribute, onCharacteristic,
                                                     NULL) == 0);
}

/* A server that refuses the exchange has the default MTU. */
static int onMtu(uint16_t handle, const struct ble_gatt_error *error, uint16_t mtu, void *context) {
  (void)error, (void)mtu, (void)context;
  ble_uuid16_t uuid = BLE_UUID16_INIT(client.service);
  return require(handle, ble_gattc_disc_svc_by_uuid(handle, &uuid.u, onService, NULL) == 0);
}

static int onEnd(void) {
  if (client.isLinked) meshRadioLinkDown(client.handle);
  client.isLinked = false;
  meshRadioConnectFailed();
  return meshNimbleHandled();
}

static int onEvent(struct ble_gap_event *event, void *context) {
  (void)context;
  switch (event->type) {
  case BLE_GAP_EVENT_CONNECT:
    if (event->connect.status != 0) return onEnd();
    client.isLinked = true;
    client.handle = event->connect.conn_handle;
    /* The exchange fails at once if the server has begun one. */
    if (ble_gattc_exchange_mtu(client.handle, onMtu, NULL) != 0) {
      onMtu(client.handle, NULL, 0, NULL);
    }
    return meshNimbleHandled();
  case BLE_GAP_EVENT_DISCONNECT:
    return onEnd();
  case BLE_GAP_EVENT_MTU:
    if (event->mtu.channel_id != BLE_L2CAP_CID_ATT) return 0;
    meshRadioLinkChanged(event->mtu.conn_handle, MESH_MTU_CHANGED, event->mtu.value);
    return meshNimbleHandled();
  case BLE_GAP_EVENT_NOTIFY_RX:
    if (event->notify_rx.attr_handle != client.dataOut) return 0;
    /* It may overtake the response to the subscription, and then stands for it. */
    if (client.isSubscribing) reportConnected(client.handle);
    meshNimbleReceive(MESH_CLIENT, client.handle, event->notify_rx.om);
    return meshNimbleHandled();
  default:
    return 0;
  }
}

bool meshStackConnect(const MeshPeer *peer, uint16_t service) {
  /* An interval of 30 to 50 ms, which leaves time to scan, and a time-out of 4 s. */
  static const struct ble_gap_conn_params parameters = {
      .scan_itvl = MESH_NIMBLE_SCAN_SLOTS,
      .scan_window = MESH_NIMBLE_SCAN_SLOTS,
      .itvl_min = 24,
      .itvl_max = 40,
      .supervision_timeout = 400,
  };
  ble_addr_t address = {.type = peer->type};
  memcpy(address.val, peer->address, MESH_ADDRESS_SIZE);
  client = (Client){.service = service};
  return meshStackScan(false) && ble_gap_connect(BLE_OWN_ADDR_PUBLIC, &address, BLE_HS_FOREVER,
                                                 &parameters, onEvent, NULL) == 0;
}

void meshStackCancelConnect(void) {
  if (client.isLinked) meshStackDisconnect(client.handle);
  else ble_gap_conn_cancel();
}

int meshNimbleWrite(uint16_t handle, struct os_mbuf *value) {
  return ble_gattc_write_no_rsp(handle, client.dataIn, value);
}

#endif
