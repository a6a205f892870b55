import type {
  GattClient,
  GattClientListener,
  GattRole,
  GattServer,
  GattServerListener,
  GattService,
  Radio,
  RadioListener,
} from "xs-mesh/porting";

/** The Moddable compiler binds this to the C symbol of that name. */
declare function native<Result>(name: string): (...parameters: unknown[]) => Result;

// MeshEventKind of firmware/native/radio-stack.h. Network PDUs go from C to the listener.
const ADVERTISEMENT = 1;
const SERVICE_DATA = 2;
const ADVERTISING_STARTED = 3;
const ADVERTISING_ENDED = 4;
const CONNECT_FAILED = 5;
const CONNECTED = 6;
const DISCONNECTED = 7;
const MTU_CHANGED = 8;
const SUBSCRIBED = 9;
const RECEIVED = 10;
const DRAINED = 11;

const LONGEST_NETWORK_PDU = 29;
const PEER_SIZE = 7;

export interface NativeRadio extends Radio {
  /** What found the ring to the engine full: advertisements, and events that cost a connection. */
  overflows(): number;
  /** How often the vendor's stack has lost its controller and started it again. */
  resets(): number;
}

/** Keeps the scanner off during `work`, whether or not the radio is open. */
export function withoutScanning(work: () => void): void {
  native("xs_mesh_radio_pause_scan")(true);
  try {
    work();
  } finally {
    native("xs_mesh_radio_pause_scan")(false);
  }
}

/** The chip's radio (firmware/native/radio-binding.c). Only one can be opened. */
export function createNativeRadio(): NativeRadio {
  let listener: RadioListener;
  let server: GattServerListener;
  let client: GattClientListener;

  /** `subject` is an AD type, a service or a connection. Those of the client role are odd. */
  function onEvent(kind: number, subject: number, value: number, data: Uint8Array): void {
    const role = subject & 1 ? client : server;
    switch (kind) {
      case ADVERTISING_STARTED:
        return listener.advertisingStarted();
      case ADVERTISING_ENDED:
        return listener.advertisingEnded(value !== 0);
      case ADVERTISEMENT:
        return listener.advertisement(subject, data, value);
      case SERVICE_DATA: {
        const peer = data.slice(0, PEER_SIZE);
        return client.serviceData(subject as GattService, data.slice(PEER_SIZE), peer, value);
      }
      case CONNECT_FAILED:
        return client.connectFailed();
      case CONNECTED:
        return role.connected(subject, value);
      case DISCONNECTED:
        return role.disconnected(subject);
      case MTU_CHANGED:
        return role.mtuChanged(subject, value);
      case SUBSCRIBED:
        return server.subscribed(subject, value !== 0);
      case RECEIVED:
        return role.received(subject, data);
      case DRAINED:
        return role.drained(subject);
    }
  }

  // The compiler replaces a method that only passes on `this` and its parameters with the C function.
  const gattRole: GattRole = {
    send(connection, value) {
      return native<boolean>("xs_mesh_radio_send").call(this, connection, value);
    },
    disconnect(connection) {
      return native<undefined>("xs_mesh_radio_disconnect").call(this, connection);
    },
  };
  const gattServer: GattServer = {
    ...gattRole,
    connections: native<number>("xs_mesh_radio_server_connections")(),
    open: (newListener) => void (server = newListener),
    serve: (service) => native<undefined>("xs_mesh_radio_serve")(service ?? 0),
    advertise(data, scanResponse, address) {
      return native<undefined>("xs_mesh_radio_invite").call(this, data, scanResponse, address);
    },
  };
  const gattClient: GattClient = {
    ...gattRole,
    open: (newListener) => void (client = newListener),
    discover: (on) => native<undefined>("xs_mesh_radio_discover")(on),
    connect: (peer, service) => native<undefined>("xs_mesh_radio_connect")(peer, service),
    cancelConnect: () => native<undefined>("xs_mesh_radio_cancel_connect")(),
  };
  const timing = new Uint8Array(3);
  native("xs_mesh_radio_timing")(timing);
  return {
    timing: {
      leastStartMs: timing[0],
      longestEventMs: timing[1],
      endsPromptly: timing[2] === 1,
      reportAgeMs: () => native<number>("xs_mesh_radio_report_age")(),
    },
    advertise(data, length, events, intervalMs, address) {
      return native<undefined>("xs_mesh_radio_advertise").call(
        this,
        data,
        length,
        events,
        intervalMs,
        address,
      );
    },
    scan(on) {
      return native<undefined>("xs_mesh_radio_scan").call(this, on);
    },
    open(newListener) {
      native("xs_mesh_radio_open")(newListener, new Uint8Array(LONGEST_NETWORK_PDU), onEvent);
      listener = newListener;
    },
    acceptNids: (nids) => native<undefined>("xs_mesh_radio_accept_nids")(Uint8Array.from(nids)),
    acceptSolicitations: (on) => native<undefined>("xs_mesh_radio_accept_solicitations")(on),
    acceptUris: (on) => native<undefined>("xs_mesh_radio_accept_uris")(on),
    overflows: () => native<number>("xs_mesh_radio_overflows")(),
    resets: () => native<number>("xs_mesh_radio_resets")(),
    gattServer,
    gattClient: native<boolean>("xs_mesh_radio_has_client")() ? gattClient : undefined,
  };
}
