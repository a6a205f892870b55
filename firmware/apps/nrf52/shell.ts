import * as mesh from "xs-mesh";

/** The `shell` app with as many features and clients as fit an nRF52840. */
export default (board: mesh.Board): mesh.MeshNode => {
  const actions = ["numeric", "alphanumeric"] as const;
  const shell = (): mesh.Shell => mesh.basicMeshShell(node);
  const node: mesh.MeshNode = mesh.createNode(board.platform, {
    product: { companyId: 0xffff, productId: 6, version: 1 },
    // The settings' journal holds 17 lights at most, and groups and new keys need room too.
    // The requests limit how many sleeping nodes a Key Refresh holds in the heap at once.
    capacities: { deviceKeys: 12, requests: 4 },
    provisioning: {
      outputOob: { actions, size: 6, show: (display) => shell().showOob(display) },
      inputOob: { actions, size: 6, read: (request) => shell().readOob(request) },
    },
    features: [mesh.provisioner(), mesh.relay()],
    elements: [
      [
        new mesh.ConfigurationClient(),
        new mesh.HealthClient(),
        new mesh.GenericOnOffClient(),
        new mesh.GenericLevelClient(),
      ],
    ],
  });
  mesh.networkDatabase(node);
  if (board.serial !== undefined) shell().serve(board.serial);
  return node;
};
