import {
  type Board,
  friend,
  gattProxy,
  MeshError,
  type MeshNode,
  pbGatt,
  relay,
  serveCore,
} from "xs-mesh";

/** A computer's mesh radio: the core runs here, and the models at the other end of the serial port. */
export default ({ platform, serial }: Board): MeshNode => {
  if (serial === undefined) throw new MeshError("invalid-argument", "This app needs a serial port");
  return serveCore(platform, serial, { features: [relay(), friend(), gattProxy(), pbGatt()] });
};
