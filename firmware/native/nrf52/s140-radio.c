/*
 * radio-stack.h over the S140 SoftDevice: start, scanning, advertising.
 *
 * The SDK's event task also completes flash writes, for which the engine waits. It must therefore
 * never wait for the engine, and only passes the word to a task of ours, which takes the events.
 */

#include "s140-radio.h"

#include <string.h>

#include "FreeRTOS.h"
#include "ble_hci.h"
#include "nrf_sdh.h"
#include "nrf_sdh_freertos.h"
#include "semphr.h"
#include "task.h"

/* In Moddable's linker script, the RAM below this is the SoftDevice's. */
#define APPLICATION_RAM 0x20004000
#define TASK_STACK_WORDS 512
#define TASK_PRIORITY (configMAX_PRIORITIES - 1)
/* Values that may wait for the air, for each link. */
#define SEND_QUEUE 4
/*
 * Advertising and connections get their turns only between windows, so those last 20 ms. But each
 * gap loses packets, so they last 100 ms while the scanner has the radio to itself.
 */
#define SHARED_SCAN_SLOTS 32
#define SOLE_SCAN_SLOTS 160
#define LONGEST_DELAY_MS 10
/* The SoftDevice reports the last event. This is for the case that it does not. */
#define WATCHDOG_MS 1000

const ble_gap_scan_params_t meshS140ScanParameters = {
    .scan_phys = BLE_GAP_PHY_1MBPS, .interval = SHARED_SCAN_SLOTS, .window = SHARED_SCAN_SLOTS};

/* An event starts after 3 to 13 ms and lasts 3 ms at most. The SoftDevice reports its end. */
const MeshTiming meshStackTiming = {.leastStartMs = 3, .longestEventMs = 17, .endsPromptly = true};

static uint8_t reportData[BLE_GAP_SCAN_BUFFER_MIN];
static const ble_data_t reportBuffer = {reportData, sizeof reportData};

static TaskHandle_t task;
/* Held by the radio's task while it works, and by the engine's while it restarts the SoftDevice. */
static SemaphoreHandle_t mutex;
static bool isRunning;
/* The scanner's window; 0 while it is off. */
static uint16_t scanSlots;
static uint8_t linkCount;
static bool isAdvertising;
static bool isInviting;
static bool usesPrivacy;
static uint8_t advertisingSet;
static uint16_t servedService;
static ble_gap_addr_t ownAddress;
static ble_gap_addr_t presentAddress;

static uint32_t enable(void) {
  static const struct {
    uint32_t id;
    ble_cfg_t value;
  } settings[] = {
      /* Each entry is checked against the RAM, so those that lower a default come first. */
      {BLE_GAP_CFG_ROLE_COUNT,
       {.gap_cfg.role_count_cfg = {.adv_set_count = BLE_GAP_ADV_SET_COUNT_DEFAULT,
                                   .periph_role_count = MODDEF_MESH_CONNECTIONS,
                                   .central_role_count = MESH_CLIENT_LINKS}}},
      {BLE_COMMON_CFG_VS_UUID, {.common_cfg.vs_uuid_cfg = {0}}},
      {BLE_CONN_CFG_GAP,
       {.conn_cfg = {MESH_S140_CONFIGURATION,
                     {.gap_conn_cfg = {MESH_LINKS, BLE_GAP_EVENT_LENGTH_DEFAULT}}}}},
      {BLE_CONN_CFG_GATT, {.conn_cfg = {MESH_S140_CONFIGURATION, {.gatt_conn_cfg = {MESH_MTU}}}}},
      {BLE_CONN_CFG_GATTS,
       {.conn_cfg = {MESH_S140_CONFIGURATION, {.gatts_conn_cfg = {SEND_QUEUE}}}}},
      {BLE_CONN_CFG_GATTC,
       {.conn_cfg = {MESH_S140_CONFIGURATION,
                     {.gattc_conn_cfg = {MODDEF_MESH_CLIENT ? SEND_QUEUE : 1}}}}},
  };
  uint32_t ram = APPLICATION_RAM;
  uint32_t error = nrf_sdh_enable_request();
  for (size_t index = 0; error == NRF_SUCCESS && index < sizeof settings / sizeof *settings;
       index++) {
    error = sd_ble_cfg_set(settings[index].id, &settings[index].value, ram);
  }
  if (error == NRF_SUCCESS) error = sd_ble_enable(&ram);
  if (error == NRF_SUCCESS) error = sd_ble_gap_addr_get(&ownAddress);
  presentAddress = ownAddress;
  advertisingSet = BLE_GAP_ADV_SET_HANDLE_NOT_SET;
  scanSlots = linkCount = 0;
  isAdvertising = isInviting = usesPrivacy = false;
  servedService = 0;
  isRunning = error == NRF_SUCCESS;
  return error;
}

static void onReport(const ble_gap_evt_adv_report_t *report) {
  ble_gap_adv_report_type_t type = report->type;
  if (!type.extended_pdu && !type.directed && !type.scan_response) {
    MeshPeer peer = {.type = report->peer_addr.addr_type != BLE_GAP_ADDR_TYPE_PUBLIC};
    memcpy(peer.address, report->peer_addr.addr, MESH_ADDRESS_SIZE);
    const ble_data_t *data = &report->data;
    if (type.connectable) meshRadioHearConnectable(&peer, data->p_data, data->len, report->rssi);
    else if (type.scannable) meshRadioHearScannable(data->p_data, data->len, report->rssi);
    else meshRadioHear(data->p_data, data->len, report->rssi);
  }
  /* Each report pauses the scanner. If it cannot go on, the next step starts it afresh. */
  if (scanSlots && sd_ble_gap_scan_start(NULL, &reportBuffer) != NRF_SUCCESS) meshStackScan(false);
}

static void onAdvertisingDone(void) {
  isAdvertising = false;
  meshRadioAdvertisingDone();
}

/* The SoftDevice needs an answer to each request, or the link times out. */
static void onEvent(const ble_evt_t *event) {
  static const ble_gap_phys_t anyPhy = {BLE_GAP_PHY_AUTO, BLE_GAP_PHY_AUTO};
  const ble_gap_evt_t *gap = &event->evt.gap_evt;
  switch (event->header.evt_id) {
  case BLE_GAP_EVT_ADV_REPORT:
    onReport(&gap->params.adv_report);
    return;
  case BLE_GAP_EVT_ADV_SET_TERMINATED:
    onAdvertisingDone();
    break;
  case BLE_GAP_EVT_CONNECTED:
    linkCount++;
    if (gap->params.connected.role != BLE_GAP_ROLE_PERIPH) break;
    if (!meshRadioLinkUp(MESH_SERVER, gap->conn_handle, MESH_DEFAULT_MTU)) {
      meshStackDisconnect(gap->conn_handle);
    }
    if (isInviting) onAdvertisingDone();
    break;
  case BLE_GAP_EVT_DISCONNECTED:
    linkCount--;
    meshRadioLinkDown(gap->conn_handle);
    break;
  case BLE_GAP_EVT_CONN_PARAM_UPDATE_REQUEST:
    sd_ble_gap_conn_param_update(gap->conn_handle,
                                 &gap->params.conn_param_update_request.conn_params);
    break;
  case BLE_GAP_EVT_DATA_LENGTH_UPDATE_REQUEST:
    sd_ble_gap_data_length_update(gap->conn_handle, NULL, NULL);
    break;
  case BLE_GAP_EVT_PHY_UPDATE_REQUEST:
    sd_ble_gap_phy_update(gap->conn_handle, &anyPhy);
    break;
  case BLE_GAP_EVT_SEC_PARAMS_REQUEST:
    sd_ble_gap_sec_params_reply(gap->conn_handle, BLE_GAP_SEC_STATUS_PAIRING_NOT_SUPP, NULL, NULL);
    break;
  case BLE_GAP_EVT_SEC_INFO_REQUEST:
    sd_ble_gap_sec_info_reply(gap->conn_handle, NULL, NULL, NULL);
    break;
  case BLE_GAP_EVT_SEC_REQUEST:
    sd_ble_gap_authenticate(gap->conn_handle, NULL);
    break;
  }
  meshS140OnServerEvent(event);
#if MODDEF_MESH_CLIENT
  meshS140OnClientEvent(event);
#endif
}

static void takeEvents(void) {
  static union {
    ble_evt_t event;
    uint8_t octets[BLE_EVT_LEN_MAX(MESH_MTU)];
  } buffer;
  for (;;) {
    uint16_t length = sizeof buffer;
    if (sd_ble_evt_get(buffer.octets, &length) != NRF_SUCCESS) return;
    onEvent(&buffer.event);
  }
}

/* A tick is 1/1024 s, which is near enough for retries and a watchdog. */
uint32_t meshStackNowMs(void) { return xTaskGetTickCount(); }

uint32_t meshStackLatestMs(void) {
  return (uint32_t)(((uint64_t)xTaskGetTickCount() * 1000 + 999) / configTICK_RATE_HZ);
}

static void run(void *context) {
  (void)context;
  for (uint32_t waitMs = MESH_FOREVER;;) {
    ulTaskNotifyTake(pdTRUE, waitMs == MESH_FOREVER ? portMAX_DELAY : waitMs);
    xSemaphoreTake(mutex, portMAX_DELAY);
    if (isRunning) takeEvents();
    waitMs = meshRadioStep();
    xSemaphoreGive(mutex);
    meshRadioWakeEngine();
  }
}

void meshStackNudge(void) { xTaskNotifyGive(task); }

static void onSoftDeviceEvent(void *context) {
  (void)context;
  if (task != NULL) meshStackNudge();
}

NRF_SDH_STACK_OBSERVER(meshObserver, 0) = {.handler = onSoftDeviceEvent};

/* The SDK's task treats a SoftDevice that is off as a fatal error, so no task may run meanwhile. */
static uint32_t restart(void) {
  static bool hasEventTask;
  vTaskSuspendAll();
  if (!hasEventTask) nrf_sdh_freertos_init(NULL, NULL);
  hasEventTask = true;
  uint32_t error = nrf_sdh_is_enabled() ? nrf_sdh_disable_request() : NRF_SUCCESS;
  if (error == NRF_SUCCESS) error = enable();
  xTaskResumeAll();
  return error;
}

int meshStackStart(void) {
  if (task != NULL) return 0;
  if (mutex == NULL) mutex = xSemaphoreCreateMutex();
  uint32_t error = mutex == NULL ? NRF_ERROR_NO_MEM : restart();
  if (error != NRF_SUCCESS) return (int)error;
  if (xTaskCreate(run, "mesh", TASK_STACK_WORDS, NULL, TASK_PRIORITY, &task) != pdPASS) {
    return NRF_ERROR_NO_MEM;
  }
#if !defined(mxDebug) && !defined(mxInstrument)
  /* The engine has the top priority too, and a paused scanner would wait for its time slices. */
  vTaskPrioritySet(NULL, TASK_PRIORITY - 1);
#endif
  return 0;
}

/*
 * Only a restart removes a service. It is done on the engine's task, since that task's AES and
 * flash writes need the SoftDevice to be on.
 */
int meshStackServe(uint16_t service) {
  if (service == servedService) return 0;
  uint32_t error = NRF_SUCCESS;
  xSemaphoreTake(mutex, portMAX_DELAY);
  if (servedService != 0 || !isRunning) {
    error = restart();
    meshRadioRestarted(false);
#if MODDEF_MESH_CLIENT
    meshS140ForgetClient();
#endif
  }
  if (error == NRF_SUCCESS && service != 0) {
    /* Also after a failure, which may leave a part of the service. */
    servedService = service;
    error = meshS140AddService(service);
  }
  xSemaphoreGive(mutex);
  return (int)error;
}

bool meshStackScan(bool on) {
#if MODDEF_MESH_CLIENT
  /* The outcome of connecting brings another step. */
  if (meshS140IsInitiating()) return true;
#endif
  uint16_t slots = !on ? 0 : isAdvertising || linkCount > 0 ? SHARED_SCAN_SLOTS : SOLE_SCAN_SLOTS;
  if (slots == scanSlots) return true;
  /* The only error is that it has stopped already. */
  if (scanSlots != 0) sd_ble_gap_scan_stop();
  ble_gap_scan_params_t parameters = meshS140ScanParameters;
  parameters.interval = parameters.window = slots;
  scanSlots = on && sd_ble_gap_scan_start(&parameters, &reportBuffer) == NRF_SUCCESS ? slots : 0;
  return scanSlots == slots;
}

/*
 * The SoftDevice cannot be given a non-resolvable address, and makes a new one at each start. No
 * client could connect to that, so connectable advertising has a static address of the given bits.
 */
static bool chooseAddress(const MeshAdvertisement *asked) {
  bool wantsPrivacy = asked->isPrivate && !asked->isConnectable;
  ble_gap_addr_t address = ownAddress;
  if (asked->isPrivate && asked->isConnectable) {
    address.addr_type = BLE_GAP_ADDR_TYPE_RANDOM_STATIC;
    memcpy(address.addr, asked->privateAddress, MESH_ADDRESS_SIZE);
    address.addr[MESH_ADDRESS_SIZE - 1] |= 0xc0;
  }
  if (wantsPrivacy != usesPrivacy) {
    ble_gap_privacy_params_t privacy = {
        .privacy_mode =
            wantsPrivacy ? BLE_GAP_PRIVACY_MODE_DEVICE_PRIVACY : BLE_GAP_PRIVACY_MODE_OFF,
        .private_addr_type = BLE_GAP_ADDR_TYPE_RANDOM_PRIVATE_NON_RESOLVABLE,
    };
    if (sd_ble_gap_privacy_set(&privacy) != NRF_SUCCESS) return false;
    usesPrivacy = wantsPrivacy;
  }
  if (memcmp(address.addr, presentAddress.addr, MESH_ADDRESS_SIZE) == 0) return true;
  if (sd_ble_gap_addr_set(&address) != NRF_SUCCESS) return false;
  presentAddress = address;
  return true;
}

uint32_t meshStackAdvertise(const MeshAdvertisement *asked) {
  /* The SoftDevice reads from these buffers until the end, and writes to neither. */
  ble_gap_adv_data_t data = {.adv_data = {(uint8_t *)asked->data, asked->length}};
  if (asked->scanResponseLength > 0) {
    data.scan_rsp_data = (ble_data_t){(uint8_t *)asked->scanResponse, asked->scanResponseLength};
  }
  ble_gap_adv_params_t parameters = {
      .properties.type = asked->isConnectable
                             ? BLE_GAP_ADV_TYPE_CONNECTABLE_SCANNABLE_UNDIRECTED
                             : BLE_GAP_ADV_TYPE_NONCONNECTABLE_NONSCANNABLE_UNDIRECTED,
      .interval = asked->intervalMs * 8u / 5,
      .max_adv_evts = asked->events,
      .primary_phy = BLE_GAP_PHY_1MBPS,
  };
  /* A scanner would fix the address, and put the event off until the end of its window. */
  meshStackScan(false);
  isInviting = asked->isConnectable;
  if (!chooseAddress(asked) ||
      sd_ble_gap_adv_set_configure(&advertisingSet, &data, &parameters) != NRF_SUCCESS ||
      sd_ble_gap_adv_start(advertisingSet, MESH_S140_CONFIGURATION) != NRF_SUCCESS) {
    return 0;
  }
  isAdvertising = true;
  /* Twice the time, since a connection may displace an event. */
  return 2u * asked->events * (asked->intervalMs + LONGEST_DELAY_MS) + WATCHDOG_MS;
}

void meshStackStopAdvertising(void) {
  sd_ble_gap_adv_stop(advertisingSet);
  isAdvertising = false;
}

void meshStackDisconnect(uint16_t handle) {
  sd_ble_gap_disconnect(handle, BLE_HCI_REMOTE_USER_TERMINATED_CONNECTION);
}

/* Calls of the SoftDevice are supervisor calls, so no task can interrupt another's. */
bool meshStackSend(MeshRole role, uint16_t handle, const uint8_t *value, size_t length) {
#if MODDEF_MESH_CLIENT
  if (role == MESH_CLIENT) return meshS140Write(handle, value, (uint16_t)length) == NRF_SUCCESS;
#endif
  (void)role;
  return meshS140Notify(handle, value, (uint16_t)length) == NRF_SUCCESS;
}
