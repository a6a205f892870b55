/* radio-stack.h over NimBLE's host API and the legacy HCI commands: start, scanning, advertising. */

#include "nimble-radio.h"

#include <string.h>

#include "freertos/FreeRTOS.h"
#include "freertos/task.h"
#include "nimble/nimble_port.h"
#include "nimble/nimble_port_freertos.h"

#if MYNEWT_VAL(BLE_EXT_ADV)
#error "xs-mesh uses legacy advertising: set CONFIG_BT_NIMBLE_EXT_ADV=n."
#endif
#if !MYNEWT_VAL(BLE_ROLE_BROADCASTER) || !MYNEWT_VAL(BLE_ROLE_OBSERVER) || \
    !MYNEWT_VAL(BLE_ROLE_PERIPHERAL) || (MODDEF_MESH_CLIENT && !MYNEWT_VAL(BLE_ROLE_CENTRAL))
#error "A role is off: see CONFIG_BT_NIMBLE_ROLE_* in the board's sdkconfig.defaults."
#endif
#if MYNEWT_VAL(BLE_MAX_CONNECTIONS) < MESH_LINKS
#error "CONFIG_BT_NIMBLE_MAX_CONNECTIONS is too low for the mesh defines."
#endif

/*
 * Legacy advertising has no event count, so it stays on for as long as the events take. The first
 * may wait for the end of a scan window, and each for a random delay.
 */
#define LONGEST_DELAY_MS 10
#define FIRST_EVENT_MS (MESH_NIMBLE_SCAN_SLOTS * 5 / 8 + LONGEST_DELAY_MS)
/*
 * Keeps a second event far from the stop. NimBLE ignores a connection that it hears of after the
 * stop, and leaves it to time out.
 */
#define SINGLE_EVENT_INTERVAL_MS 100

/* The event may fall anywhere in its time, which a tick and the HCI commands add to. */
const MeshTiming meshStackTiming = {.longestEventMs = FIRST_EVENT_MS + 3};

static bool isStarted;
static struct ble_npl_event nudge;
static struct ble_npl_callout timer;
/* The controller's random address; zeros if it has none. */
static uint8_t randomAddress[MESH_ADDRESS_SIZE];

/* Ticks wrap at another count than milliseconds, so only differences are converted. */
uint32_t meshStackNowMs(void) {
  static ble_npl_time_t lastTicks;
  static uint32_t ms;
  ble_npl_time_t ticks = ble_npl_time_get();
  ms += ble_npl_time_ticks_to_ms32(ticks - lastTicks);
  lastTicks = ticks;
  return ms;
}

uint32_t meshStackLatestMs(void) { return pdTICKS_TO_MS(xTaskGetTickCount() + 1) - 1; }

static void step(struct ble_npl_event *event) {
  (void)event;
  /* Otherwise what has been asked for waits for the sync callback. */
  if (ble_hs_synced()) {
    meshNimbleShowService();
    uint32_t waitMs = meshRadioStep();
    if (waitMs == MESH_FOREVER) ble_npl_callout_stop(&timer);
    else ble_npl_callout_reset(&timer, ble_npl_time_ms_to_ticks32(waitMs) + 1);
  }
  meshRadioWakeEngine();
}

/* An event that is in the queue is not queued again. */
void meshStackNudge(void) { ble_npl_eventq_put(nimble_port_get_dflt_eventq(), &nudge); }

int meshNimbleHandled(void) {
  meshStackNudge();
  return 0;
}

/* NimBLE has ended every procedure and connection, and will start the controller again. */
static void onReset(int reason) {
  (void)reason;
  memset(randomAddress, 0, sizeof randomAddress);
  meshRadioRestarted(true);
  meshStackNudge();
}

static void runHost(void *context) {
  (void)context;
  nimble_port_run();
}

int meshStackStart(void) {
  if (isStarted) return 0;
  int error = nimble_port_init();
  if (error == 0) error = ble_att_set_preferred_mtu(MESH_MTU);
  if (error == 0) error = meshNimbleAddServices();
  if (error != 0) return error;
  ble_npl_event_init(&nudge, step, NULL);
  ble_npl_callout_init(&timer, nimble_port_get_dflt_eventq(), step, NULL);
  ble_hs_cfg.reset_cb = onReset;
  ble_hs_cfg.sync_cb = meshStackNudge;
  nimble_port_freertos_init(runHost);
  isStarted = true;
  return 0;
}

static int onScanEvent(struct ble_gap_event *event, void *context) {
  (void)context;
  if (event->type == BLE_GAP_EVENT_DISC_COMPLETE) return meshNimbleHandled();
  if (event->type != BLE_GAP_EVENT_DISC) return 0;
  const struct ble_gap_disc_desc *report = &event->disc;
  if (report->event_type == BLE_HCI_ADV_RPT_EVTYPE_NONCONN_IND) {
    meshRadioHear(report->data, report->length_data, report->rssi);
  } else if (report->event_type == BLE_HCI_ADV_RPT_EVTYPE_SCAN_IND) {
    meshRadioHearScannable(report->data, report->length_data, report->rssi);
  } else if (report->event_type == BLE_HCI_ADV_RPT_EVTYPE_ADV_IND) {
    MeshPeer peer = {.type = report->addr.type & 1};
    memcpy(peer.address, report->addr.val, MESH_ADDRESS_SIZE);
    meshRadioHearConnectable(&peer, report->data, report->length_data, report->rssi);
  }
  meshRadioWakeEngine();
  return 0;
}

bool meshStackScan(bool on) {
  static const struct ble_gap_disc_params parameters = {
      .itvl = MESH_NIMBLE_SCAN_SLOTS, .window = MESH_NIMBLE_SCAN_SLOTS, .passive = 1};
  /* NimBLE cannot scan while it connects. The outcome of that brings another step. */
  if (on == (ble_gap_disc_active() != 0) || ble_gap_conn_active()) return true;
  if (!on) return ble_gap_disc_cancel() == 0;
  return ble_gap_disc(BLE_OWN_ADDR_PUBLIC, BLE_HS_FOREVER, &parameters, onScanEvent, NULL) == 0;
}

/* A controller takes no new address while it scans. */
static bool useRandomAddress(const uint8_t *address) {
  if (memcmp(address, randomAddress, MESH_ADDRESS_SIZE) == 0) return true;
  if (!meshStackScan(false) || ble_hs_id_set_rnd(address) != 0) return false;
  memcpy(randomAddress, address, MESH_ADDRESS_SIZE);
  return true;
}

uint32_t meshStackAdvertise(const MeshAdvertisement *asked) {
  uint32_t intervalMs = asked->events == 1 ? SINGLE_EVENT_INTERVAL_MS : asked->intervalMs;
  /* Without a connection, any discoverable mode would make it ADV_SCAN_IND. */
  struct ble_gap_adv_params parameters = {
      .conn_mode = asked->isConnectable ? BLE_GAP_CONN_MODE_UND : BLE_GAP_CONN_MODE_NON,
      .disc_mode = asked->isConnectable ? BLE_GAP_DISC_MODE_GEN : BLE_GAP_DISC_MODE_NON,
      .itvl_min = (uint16_t)(intervalMs * 8 / 5),
      .itvl_max = (uint16_t)(intervalMs * 8 / 5),
  };
  uint8_t addressType = asked->isPrivate ? BLE_OWN_ADDR_RANDOM : BLE_OWN_ADDR_PUBLIC;
  if (asked->isPrivate && !useRandomAddress(asked->privateAddress)) return 0;
  int error = ble_gap_adv_set_data(asked->data, asked->length);
  if (error == 0 && asked->isConnectable) {
    error = ble_gap_adv_rsp_set_data(asked->scanResponse, asked->scanResponseLength);
  }
  if (error == 0) {
    error = ble_gap_adv_start(addressType, NULL, BLE_HS_FOREVER, &parameters,
                              meshNimbleOnServerEvent, NULL);
  }
  return error == 0 ? FIRST_EVENT_MS + (asked->events - 1u) * (intervalMs + LONGEST_DELAY_MS) : 0;
}

void meshStackStopAdvertising(void) {
  /* A connection has ended it, and a strict controller refuses to stop twice. */
  if (!ble_gap_adv_active()) return;
  int error = ble_gap_adv_stop();
  /* Otherwise the PDU would be sent for ever, and no other. */
  if (error != 0 && ble_gap_adv_active()) ble_hs_sched_reset(error);
}

void meshStackDisconnect(uint16_t handle) {
  ble_gap_terminate(handle, BLE_ERR_REM_USER_CONN_TERM);
}

void meshNimbleReceive(MeshRole role, uint16_t handle, const struct os_mbuf *value) {
  uint8_t flat[MESH_LONGEST_VALUE];
  ble_hs_mbuf_to_flat(value, flat, sizeof flat, NULL);
  meshRadioReceive(role, handle, flat, OS_MBUF_PKTLEN(value));
}

bool meshStackSend(MeshRole role, uint16_t handle, const uint8_t *value, size_t length) {
  /* NimBLE queues until its buffers are gone, and needs the same buffers to receive. */
  if (os_msys_num_free() < os_msys_count() * 3 / 4) return false;
  struct os_mbuf *buffer = ble_hs_mbuf_from_flat(value, (uint16_t)length);
  if (buffer == NULL) return false;
#if MODDEF_MESH_CLIENT
  if (role == MESH_CLIENT) return meshNimbleWrite(handle, buffer) == 0;
#endif
  (void)role;
  return meshNimbleNotify(handle, buffer) == 0;
}
