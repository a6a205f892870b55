/** More events than this at one instant are a loop that would never let time pass. */
const MOST_EVENTS_AT_ONE_INSTANT = 1_000_000;

/** Something that happens at a point of virtual time. It can be scheduled again and again. */
export class TimelineEvent {
  timeUs = 0;
  /** Events of one instant happen in the order in which they were scheduled. */
  order = 0;
  /** Its place in the heap, or -1 while it is not scheduled. */
  slot = -1;

  constructor(readonly action: () => void) {}
}

/** Virtual time, in whole microseconds, and the events that are to come. */
export class Timeline {
  nowUs = 0;
  /** How many times an event has been scheduled. */
  scheduled = 0;
  /** Set by whoever calls a node or a listener, which may have left promise jobs behind. */
  mayHaveJobs = false;
  private eventsAtThisInstant = 0;
  private readonly heap: TimelineEvent[] = [];

  /** Infinity if there is no event. */
  get nextUs(): number {
    return this.heap.length === 0 ? Infinity : this.heap[0].timeUs;
  }

  /** Moves the event if it is already scheduled. */
  schedule(event: TimelineEvent, delayUs: number): void {
    event.timeUs = this.nowUs + delayUs;
    event.order = this.scheduled++;
    this.place(event, event.slot < 0 ? this.heap.push(event) - 1 : event.slot);
  }

  after(delayUs: number, action: () => void): void {
    this.schedule(new TimelineEvent(action), delayUs);
  }

  cancel(event: TimelineEvent): void {
    const slot = event.slot;
    if (slot < 0) return;
    event.slot = -1;
    const last = this.heap.pop();
    if (last !== undefined && last !== event) this.place(last, slot);
  }

  /** Runs the next event, unless it is later than `limitUs`: then moves there and gives false. */
  step(limitUs: number): boolean {
    if (this.nextUs > limitUs) {
      if (limitUs > this.nowUs) this.nowUs = limitUs;
      return false;
    }
    const event = this.heap[0];
    if (event.timeUs > this.nowUs) this.eventsAtThisInstant = 0;
    else if (++this.eventsAtThisInstant > MOST_EVENTS_AT_ONE_INSTANT) {
      throw new Error("Simulated time stands still: a timer keeps restarting with no delay");
    }
    this.nowUs = event.timeUs;
    this.cancel(event);
    event.action();
    return true;
  }

  /** Sifts the event up or down from a vacant slot. */
  private place(event: TimelineEvent, vacant: number): void {
    const heap = this.heap;
    let slot = vacant;
    for (;;) {
      let other = (slot - 1) >> 1;
      if (slot === 0 || !precedes(event, heap[other])) {
        other = 2 * slot + 1;
        if (other + 1 < heap.length && precedes(heap[other + 1], heap[other])) other++;
        if (other >= heap.length || !precedes(heap[other], event)) break;
      }
      heap[slot] = heap[other];
      heap[slot].slot = slot;
      slot = other;
      heap[slot] = event;
    }
    heap[slot] = event;
    event.slot = slot;
  }
}

function precedes(first: TimelineEvent, second: TimelineEvent): boolean {
  return first.timeUs === second.timeUs ? first.order < second.order : first.timeUs < second.timeUs;
}
