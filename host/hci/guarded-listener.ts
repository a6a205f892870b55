/** One of the stack's listeners. Its exceptions are reported, so that they leave HCI in step. */
export class GuardedListener<Listener> {
  /** Undefined before the port is opened and after it is closed. */
  target: Listener | undefined;

  constructor(private readonly platform: { reportError(error: unknown): void }) {}

  call(action: (target: Listener) => void): void {
    try {
      if (this.target !== undefined) action(this.target);
    } catch (error) {
      this.platform.reportError(error);
    }
  }
}
