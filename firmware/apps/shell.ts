import * as mesh from "xs-mesh";

/** The foundation models of Mesh 1.1, and each other client that the shell has commands for. */
function createModels(): mesh.Model[] {
  const blob = new mesh.BlobTransferClient();
  return [
    new mesh.ConfigurationClient(),
    new mesh.HealthClient(),
    new mesh.RemoteProvisioningServer(),
    new mesh.RemoteProvisioningClient(),
    new mesh.BridgeConfigurationServer(),
    new mesh.BridgeConfigurationClient(),
    new mesh.MeshPrivateBeaconClient(),
    // It brings the Mesh Private Beacon Server and the Solicitation PDU RPL Configuration Server.
    new mesh.OnDemandPrivateProxyServer(),
    new mesh.OnDemandPrivateProxyClient(),
    new mesh.SolicitationPduRplConfigurationClient(),
    new mesh.SarConfigurationServer(),
    new mesh.SarConfigurationClient(),
    new mesh.OpcodesAggregatorServer(),
    new mesh.OpcodesAggregatorClient(),
    new mesh.LargeCompositionDataServer(),
    new mesh.LargeCompositionDataClient(),

    new mesh.GenericOnOffClient(),
    new mesh.GenericLevelClient(),
    new mesh.GenericDefaultTransitionTimeClient(),
    new mesh.GenericPowerOnOffClient(),
    new mesh.GenericPowerLevelClient(),
    new mesh.GenericBatteryClient(),
    new mesh.GenericLocationClient(),
    new mesh.GenericPropertyClient(),
    new mesh.SensorClient(),
    new mesh.TimeClient(),
    new mesh.SceneClient(),
    new mesh.SchedulerClient(),
    new mesh.LightLightnessClient(),
    new mesh.LightCtlClient(),
    new mesh.LightHslClient(),
    new mesh.LightXylClient(),
    new mesh.LightLcClient(),

    new mesh.BlobTransferServer(),
    new mesh.FirmwareUpdateClient(blob),
    new mesh.FirmwareDistributionClient(blob),
  ];
}

/** A provisioner that can also be provisioned, worked by `mesh` commands on the serial port. */
export function createShellNode(
  board: mesh.Board,
  capacities?: { readonly requests: number },
): mesh.MeshNode {
  const actions = ["numeric", "alphanumeric"] as const;
  const node: mesh.MeshNode = mesh.createNode(board.platform, {
    product: { companyId: 0xffff, productId: 5, version: 1 },
    // Every node that answers a provisioner takes a replay entry for each of its elements.
    capacities: {
      subnets: 8,
      appKeys: 16,
      bindings: 16,
      deviceKeys: 256,
      replayEntries: 512,
      ...capacities,
    },
    provisioning: {
      outputOob: { actions, size: 6, show: (display) => mesh.meshShell(node).showOob(display) },
      inputOob: { actions, size: 6, read: (request) => mesh.meshShell(node).readOob(request) },
    },
    features: [
      mesh.provisioner(),
      mesh.relay(),
      mesh.friend(),
      mesh.lowPower({ enabled: false }),
      mesh.gattProxy(),
      mesh.pbGatt(),
      mesh.pbGattClient(),
      mesh.proxyClient(),
      mesh.privateBeacons(),
      mesh.privateProxy(),
      mesh.privateProxyClient(),
      mesh.onDemandProxy(),
      mesh.solicitation(),
      mesh.subnetBridge(),
    ],
    elements: [createModels()],
  });
  mesh.compositionTerm(node);
  mesh.networkDatabase(node);
  if (board.serial !== undefined) mesh.meshShell(node).serve(board.serial);
  return node;
}

export default (board: mesh.Board): mesh.MeshNode => createShellNode(board);
