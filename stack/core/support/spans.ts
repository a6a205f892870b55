/** Lists of nodes' addresses, kept in ascending order so that a look-up need not read them all. */

/** The addresses of a node's elements. */
export interface Span {
  readonly address: number;
  readonly elementCount: number;
}

/** The number of spans that start below `address`. */
function countBelow(spans: readonly Span[], address: number): number {
  let low = 0;
  for (let high = spans.length; low < high;) {
    const middle = (low + high) >> 1;
    if (spans[middle].address < address) low = middle + 1;
    else high = middle;
  }
  return low;
}

/** The last span that has one of the addresses. One that reaches past a later one is missed. */
export function findSpan<Entry extends Span>(
  spans: readonly Entry[],
  address: number,
  elementCount = 1,
): Entry | undefined {
  const span: Entry | undefined = spans[countBelow(spans, address + elementCount) - 1];
  return span && span.address + span.elementCount > address ? span : undefined;
}

export function findSpanFrom<Entry extends Span>(
  spans: readonly Entry[],
  firstAddress: number,
): Entry | undefined {
  const span: Entry | undefined = spans[countBelow(spans, firstAddress)];
  return span?.address === firstAddress ? span : undefined;
}

/** Takes out the span that starts at `address`, and gives it. Any `replacement` takes its place. */
export function replaceSpan<Entry extends Span>(
  spans: Entry[],
  address: number,
  ...replacement: Entry[]
): Entry | undefined {
  const index = countBelow(spans, address);
  return spans.splice(index, spans[index]?.address === address ? 1 : 0, ...replacement)[0];
}
