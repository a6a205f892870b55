// Stand-ins for the C functions that need a chip: the radio's, over a simulated radio, and those of
// the vendor's crypto library, over the portable code.

/** firmware/native/radio-binding.c, with the event kinds of radio-events.h. */
export function radioNatives(radio) {
  const { gattServer } = radio;
  return {
    xs_mesh_radio_open(listener, _pduBuffer, onEvent) {
      radio.open({
        networkPdu: (pdu, length, rssi) => listener.networkPdu(pdu, length, rssi),
        advertisement: (adType, payload, rssi) => onEvent(1, adType, rssi, payload),
        advertisingStarted: () => onEvent(3, 0, 0),
        advertisingEnded: (sent) => onEvent(4, 0, Number(sent)),
      });
      // The server's connections are the even ones.
      gattServer.open({
        connected: (connection, mtu) => onEvent(6, 2 * connection, mtu),
        disconnected: (connection) => onEvent(7, 2 * connection, 0),
        mtuChanged: (connection, mtu) => onEvent(8, 2 * connection, mtu),
        subscribed: (connection, on) => onEvent(9, 2 * connection, Number(on)),
        received: (connection, value) => onEvent(10, 2 * connection, 0, value),
        drained: (connection) => onEvent(11, 2 * connection, 0),
      });
    },
    xs_mesh_radio_advertise: (...parameters) => radio.advertise(...parameters),
    xs_mesh_radio_scan: (on) => radio.scan(on),
    xs_mesh_radio_accept_nids: (nids) => radio.acceptNids([...nids]),
    xs_mesh_radio_accept_solicitations: (on) => radio.acceptSolicitations(on),
    xs_mesh_radio_accept_uris: (on) => radio.acceptUris(on),
    xs_mesh_radio_server_connections: () => gattServer.connections,
    xs_mesh_radio_serve: (service) => gattServer.serve(service || undefined),
    xs_mesh_radio_invite: (...parameters) => gattServer.advertise(...parameters),
    xs_mesh_radio_send: (connection, value) => gattServer.send(connection / 2, value),
    xs_mesh_radio_disconnect: (connection) => gattServer.disconnect(connection / 2),
    xs_mesh_radio_timing: (fields) => fields.set([0, 25, 0]),
    xs_mesh_radio_report_age: () => 0,
    xs_mesh_radio_pause_scan() {},
    xs_mesh_radio_has_client: () => false,
  };
}

/** firmware/native/vendor-crypto-binding.c, as far as provisioning needs it. */
export function vendorCryptoNatives(crypto) {
  let privateKey;
  return {
    xs_mesh_vendor_crypto_open() {},
    xs_mesh_random: (octets) => octets.set(crypto.random(octets.length)),
    xs_mesh_hmac_sha256: (key, message, mac) => mac.set(crypto.hmacSha256(key, message)),
    xs_mesh_private_key_create(_handle, publicKey, privateValue) {
      const pair = crypto.createKeyPair(privateValue);
      privateKey = pair.privateKey;
      publicKey.set(pair.publicKey);
    },
    xs_mesh_shared_secret(_handle, publicKey, secret) {
      const result = crypto.sharedSecret(privateKey, publicKey);
      if (result !== undefined) secret.set(result);
      return result !== undefined;
    },
    xs_mesh_private_key_destroy: () => crypto.destroyKey(privateKey),
  };
}
