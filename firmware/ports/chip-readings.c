/* Each function gives undefined if it cannot measure, and leaves its peripheral switched off. */

#include "xsmc.h"
#include "xsHost.h"

#if ESP32

#include "soc/soc_caps.h"
#if SOC_TEMP_SENSOR_SUPPORTED
#include "driver/temperature_sensor.h"
#endif

/* The first ESP32 has no sensor. */
void xs_mesh_die_celsius(xsMachine *the) {
#if SOC_TEMP_SENSOR_SUPPORTED
  /* The range with the least error. */
  temperature_sensor_config_t config = TEMPERATURE_SENSOR_CONFIG_DEFAULT(-10, 80);
  temperature_sensor_handle_t sensor;
  if (temperature_sensor_install(&config, &sensor) != ESP_OK) return;
  if (temperature_sensor_enable(sensor) == ESP_OK) {
    float celsius;
    if (temperature_sensor_get_celsius(sensor, &celsius) == ESP_OK) xsmcSetNumber(xsResult, celsius);
    temperature_sensor_disable(sensor);
  }
  temperature_sensor_uninstall(sensor);
#else
  (void)the;
#endif
}

/* No ESP32 can measure its own supply. */
void xs_mesh_supply_millivolts(xsMachine *the) { (void)the; }

#else

#include "nrf.h"
#include "nrf_soc.h"

/* The sensor belongs to the SoftDevice, which gives quarters of a degree. */
void xs_mesh_die_celsius(xsMachine *the) {
  int32_t quarters;
  if (sd_temp_get(&quarters) == NRF_SUCCESS) xsmcSetNumber(xsResult, quarters / 4.0);
}

/* Each step takes some microseconds. The count is only there so that a fault cannot hang the node. */
static bool runTask(volatile uint32_t *task, volatile uint32_t *event) {
  *event = 0;
  *task = 1;
  for (int turns = 0; turns < 100000 && !*event; turns++) continue;
  bool hasEnded = *event;
  *event = 0;
  return hasEnded;
}

void xs_mesh_supply_millivolts(xsMachine *the) {
  static volatile int16_t sample;
  /* The app has an analog input open. */
  if (NRF_SAADC->ENABLE) return;
  /* A gain of 1/6 and the reference of 0.6 V make 3.6 V the full scale. */
  NRF_SAADC->CH[0].CONFIG = SAADC_CH_CONFIG_GAIN_Gain1_6 << SAADC_CH_CONFIG_GAIN_Pos |
                            SAADC_CH_CONFIG_REFSEL_Internal << SAADC_CH_CONFIG_REFSEL_Pos |
                            SAADC_CH_CONFIG_TACQ_10us << SAADC_CH_CONFIG_TACQ_Pos;
  NRF_SAADC->CH[0].PSELP = SAADC_CH_PSELP_PSELP_VDD;
  NRF_SAADC->RESOLUTION = SAADC_RESOLUTION_VAL_12bit;
  NRF_SAADC->RESULT.PTR = (uintptr_t)&sample;
  NRF_SAADC->RESULT.MAXCNT = 1;
  NRF_SAADC->ENABLE = 1;
  bool isMeasured = runTask(&NRF_SAADC->TASKS_START, &NRF_SAADC->EVENTS_STARTED) &&
                    runTask(&NRF_SAADC->TASKS_SAMPLE, &NRF_SAADC->EVENTS_END);
  runTask(&NRF_SAADC->TASKS_STOP, &NRF_SAADC->EVENTS_STOPPED);
  NRF_SAADC->ENABLE = 0;
  NRF_SAADC->CH[0].PSELP = SAADC_CH_PSELP_PSELP_NC;
  if (isMeasured) xsmcSetInteger(xsResult, sample * 3600 / 4096);
}

#endif
