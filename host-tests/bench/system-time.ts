// Stands in for Moddable's modules "time" and "timer", as far as the firmware's clock uses them.

export default {
  ticks: 0,
  dueAt: 0,
  onExpiry: () => {},

  repeat(onExpiry: () => void, delayMs: number) {
    this.onExpiry = onExpiry;
    this.schedule(this, delayMs);
    return this;
  },

  schedule(_timer: unknown, delayMs: number) {
    this.dueAt = this.ticks + delayMs;
  },
};
