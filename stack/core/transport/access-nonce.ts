/** The application nonce and the device nonce (Mesh Protocol 3.9.5.2, 3.9.5.3), in one buffer. */
export class AccessNonce {
  private readonly bytes = new Uint8Array(13);
  private readonly view = new DataView(this.bytes.buffer);

  /** The result is valid until the next call. */
  build(
    isDeviceKey: boolean,
    longMic: boolean,
    seqAuth: number,
    source: number,
    destination: number,
    ivIndex: number,
  ): Uint8Array {
    const { bytes, view } = this;
    bytes[0] = isDeviceKey ? 0x02 : 0x01;
    view.setInt32(1, longMic ? seqAuth | (1 << 31) : seqAuth);
    view.setInt32(5, (source << 16) | destination);
    view.setUint32(9, ivIndex);
    return bytes;
  }
}
