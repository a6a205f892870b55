import {
  type Board,
  createNode,
  gattProxy,
  GenericBatteryServer,
  lowPower,
  type MeshNode,
  pbGatt,
  PresentAmbientTemperature,
  SensorServer,
} from "xs-mesh";

/** A battery thermometer. It publishes at the periods that a provisioner gives its two servers. */
export default ({ platform, readings }: Board): MeshNode =>
  createNode(platform, {
    product: { companyId: 0xffff, productId: 4, version: 1 },
    // The proxy is off, but lets the phone that provisions the sensor configure it too.
    features: [lowPower({ pollIntervalMs: 10_000 }), gattProxy({ enabled: false }), pbGatt()],
    elements: [
      [
        new SensorServer({
          sensors: [
            {
              property: PresentAmbientTemperature,
              read: () => readings?.temperatureCelsius() ?? null,
            },
          ],
        }),
        new GenericBatteryServer({
          read: () => ({ levelPercent: readings?.batteryPercent() ?? null }),
        }),
      ],
    ],
  });
