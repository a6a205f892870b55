import type { Completion, MeshError } from "./errors.ts";

/**
 * A promise for a send that callers need not await: a value out of range still throws at once, and
 * a failure that nobody waits for is no unhandled rejection, which would stop XS and Node.
 */
export function whenSent(send: (done: Completion) => void): Promise<void> {
  let done!: Completion;
  const sent = new Promise<void>((resolve, reject) => {
    done = (error?: MeshError) => (error === undefined ? resolve() : reject(error));
  });
  sent.catch(() => {});
  send(done);
  return sent;
}
