/* The Provisioning and Proxy services on NimBLE. Both are registered, and one at most is visible. */

#include "nimble-radio.h"

#include "services/gap/ble_svc_gap.h"
#include "services/gatt/ble_svc_gatt.h"

#define SERVICES 2
#define INDEX_OF(service) ((service) - MESH_PROVISIONING_SERVICE)
#define NOT_YET UINT16_MAX

/* NimBLE fills these in as its task starts. */
static uint16_t serviceHandles[SERVICES];
static uint16_t dataOutHandles[SERVICES];
static volatile uint16_t wantedService;
static uint16_t shownService = NOT_YET;

/*
 * Espressif's NimBLE reports a connection only when it has read the peer's features, and a client
 * may be sooner. So any event of a link makes it known.
 */
static void adopt(uint16_t handle) {
  struct ble_gap_conn_desc link;
  if (ble_gap_conn_find(handle, &link) != 0 || link.role != BLE_GAP_ROLE_SLAVE) return;
  if (!meshRadioLinkUp(MESH_SERVER, handle, ble_att_mtu(handle))) meshStackDisconnect(handle);
}

static int onAccess(uint16_t handle, uint16_t attribute, struct ble_gatt_access_ctxt *access,
                    void *context) {
  (void)attribute, (void)context;
  if (access->op != BLE_GATT_ACCESS_OP_WRITE_CHR) return BLE_ATT_ERR_READ_NOT_PERMITTED;
  adopt(handle);
  meshNimbleReceive(MESH_SERVER, handle, access->om);
  return meshNimbleHandled();
}

#define SERVICE(service)                                     \
  {                                                          \
    .type = BLE_GATT_SVC_TYPE_PRIMARY,                       \
    .uuid = BLE_UUID16_DECLARE(service),                     \
    .characteristics = (const struct ble_gatt_chr_def[]){    \
        {.uuid = BLE_UUID16_DECLARE(MESH_DATA_IN(service)),  \
         .access_cb = onAccess,                              \
         .flags = BLE_GATT_CHR_F_WRITE_NO_RSP},              \
        {.uuid = BLE_UUID16_DECLARE(MESH_DATA_OUT(service)), \
         .access_cb = onAccess,                              \
         .flags = BLE_GATT_CHR_F_NOTIFY,                     \
         .val_handle = &dataOutHandles[INDEX_OF(service)]},  \
        {0},                                                 \
    },                                                       \
  }

static const struct ble_gatt_svc_def services[SERVICES + 1] = {
    SERVICE(MESH_PROVISIONING_SERVICE),
    SERVICE(MESH_PROXY_SERVICE),
};

static void onRegistered(struct ble_gatt_register_ctxt *entry, void *context) {
  (void)context;
  if (entry->op != BLE_GATT_REGISTER_OP_SVC) return;
  for (int index = 0; index < SERVICES; index++) {
    if (entry->svc.svc_def == &services[index]) serviceHandles[index] = entry->svc.handle;
  }
}

int meshNimbleAddServices(void) {
  ble_svc_gap_init();
  /* Its Service Changed characteristic keeps a phone from caching the table. */
  ble_svc_gatt_init();
  ble_hs_cfg.gatts_register_cb = onRegistered;
  int error = ble_gatts_count_cfg(services);
  return error != 0 ? error : ble_gatts_add_svcs(services);
}

/* NimBLE does not lock its table, so the change is left to its own task. */
int meshStackServe(uint16_t service) {
  wantedService = service;
  return 0;
}

void meshNimbleShowService(void) {
  uint16_t service = wantedService;
  if (service == shownService) return;
  for (int index = 0; index < SERVICES; index++) {
    ble_gatts_svc_set_visibility(serviceHandles[index], index == INDEX_OF(service));
  }
  shownService = service;
}

static uint16_t dataOutHandle(void) {
  return dataOutHandles[wantedService == MESH_PROXY_SERVICE];
}

int meshNimbleNotify(uint16_t handle, struct os_mbuf *value) {
  return ble_gatts_notify_custom(handle, dataOutHandle(), value);
}

int meshNimbleOnServerEvent(struct ble_gap_event *event, void *context) {
  (void)context;
  switch (event->type) {
  case BLE_GAP_EVENT_CONNECT:
    /* A failure is how Espressif's NimBLE may end a link that it has not yet reported. */
    if (event->connect.status == 0) adopt(event->connect.conn_handle);
    else meshRadioLinkDown(event->connect.conn_handle);
    return meshNimbleHandled();
  case BLE_GAP_EVENT_DISCONNECT:
    meshRadioLinkDown(event->disconnect.conn.conn_handle);
    return meshNimbleHandled();
  case BLE_GAP_EVENT_MTU:
    if (event->mtu.channel_id != BLE_L2CAP_CID_ATT) return 0;
    adopt(event->mtu.conn_handle);
    meshRadioLinkChanged(event->mtu.conn_handle, MESH_MTU_CHANGED, event->mtu.value);
    return meshNimbleHandled();
  case BLE_GAP_EVENT_SUBSCRIBE:
    if (event->subscribe.reason != BLE_GAP_SUBSCRIBE_REASON_WRITE) return 0;
    if (event->subscribe.attr_handle != dataOutHandle()) return 0;
    adopt(event->subscribe.conn_handle);
    meshRadioLinkChanged(event->subscribe.conn_handle, MESH_SUBSCRIBED,
                         event->subscribe.cur_notify);
    return meshNimbleHandled();
  default:
    /* BLE_GAP_EVENT_NOTIFY_TX comes on the engine's task, inside the send. */
    return 0;
  }
}
