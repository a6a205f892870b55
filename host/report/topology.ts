import type { Position } from "../simulator/index.ts";

export interface Place {
  readonly position: Position;
  readonly relays: boolean;
}

/** Who can hear whom, for as long as no node moves and no relay is switched. */
export class Topology {
  private readonly neighbours: number[][];
  private readonly hopsFrom = new Map<number, Uint16Array>();

  constructor(
    readonly places: readonly Place[],
    range: number,
  ) {
    this.neighbours = places.map(({ position: { x, y } }) => {
      const near: number[] = [];
      places.forEach(({ position }, other) => {
        if ((position.x - x) ** 2 + (position.y - y) ** 2 <= range * range) near.push(other);
      });
      return near;
    });
  }

  matches(places: readonly Place[]): boolean {
    const isSame = ({ position, relays }: Place, index: number): boolean =>
      position === places[index].position && relays === places[index].relays;
    return places.length === this.places.length && this.places.every(isSame);
  }

  /** The length of the shortest path over relays; 0 if there is none. */
  hops(from: number, to: number): number {
    let hops = this.hopsFrom.get(from);
    if (hops === undefined) {
      hops = new Uint16Array(this.places.length);
      const queue = [from];
      for (const sender of queue) {
        for (const other of this.neighbours[sender]) {
          if (other === from || hops[other] > 0) continue;
          hops[other] = hops[sender] + 1;
          if (this.places[other].relays) queue.push(other);
        }
      }
      this.hopsFrom.set(from, hops);
    }
    return hops[to];
  }
}
