// The baseline: an advertiser that sends one PDU at a time, for all its transmissions, in the order
// of arrival. It has no priorities and no relay delay, and leaves the repeats to the controller.

import type { MeshNode } from "xs-mesh";
import type { Radio } from "xs-mesh/porting";
import { RADIO_INTERVAL_MS } from "../../../stack/core/bearer/advertiser.ts";

/** Replaces the scheduling of a node that has not advertised yet. The pool of buffers stays. */
export function useFifoAdvertiser(node: MeshNode, radio: Radio): void {
  const { advertiser } = node.core.bearer;
  let queue = [];
  let onAir;

  const sendNext = () => {
    if (onAir !== undefined || queue.length === 0) return;
    onAir = queue.shift();
    const { buffer, length, transmit, observer } = onAir;
    if (length === 0) return observer.advertise();
    const intervalMs = Math.max(RADIO_INTERVAL_MS, (transmit.intervalSteps + 1) * 10);
    const data = advertiser.pool.subarray(buffer.offset, buffer.offset + length);
    radio.advertise(data, length, transmit.count + 1, intervalMs);
  };
  const finish = ({ buffer, length, observer }, sent: boolean) => {
    if (length > 0) advertiser.release(buffer);
    observer?.ended?.(sent);
  };

  Object.assign(advertiser, {
    submit(buffer, length, transmit, observer) {
      queue.push({ buffer, length, transmit, observer });
      sendNext();
    },
    cancel(observer) {
      const cancelled = queue.filter(
        (each) => observer === undefined || each.observer === observer,
      );
      queue = queue.filter((each) => !cancelled.includes(each));
      for (const each of cancelled) finish(each, false);
    },
    radioStarted: () => onAir.observer?.started?.(),
    radioEnded(sent) {
      const ended = onAir;
      onAir = undefined;
      finish(ended, sent);
      sendNext();
    },
  });
}
