import { bigEndian, concatBytes, equalBytes } from "../core/support/bytes.ts";
import { Status } from "../core/support/status.ts";
import { storageError, StoredRecord } from "../core/support/stored-record.ts";
import { firmwarePages, type PageParts, type Pages } from "./composition-pages.ts";
import { encodeModelsMetadata } from "./models-metadata.ts";
import type { MeshNode } from "./node.ts";

/** The pages of the next term are numbered from here. */
const NEXT_TERM = 128;
/** The record has composition pages 0 to 2, and then metadata page 0. */
const METADATA = 3;

/**
 * Keeps the pages that the network knows through a firmware update, until a new term begins
 * (Mesh Protocol 4.2.2.1). Meanwhile the firmware's own are pages 128 to 130. Pages are read from
 * the record when they are asked for, so they cost no heap.
 */
export class CompositionTerm {
  private readonly record: StoredRecord;

  /** @internal */
  constructor(private readonly node: MeshNode) {
    this.record = new StoredRecord(node.core.environment, "term", 1);
    // Elements that came with an update have no addresses yet: the next ones may be another node's.
    node.core.identity.elementCount = Math.min(this.elementCount, node.elements.length);
    node.core.addModule(this);
    if (node.isProvisioned) this.start();
  }

  /** Whether page 128 differs from page 0. */
  get hasChanged(): boolean {
    const [current] = this.currentPages();
    const [next] = firmwarePages(this.node);
    return !equalBytes(concatBytes(...current!), concatBytes(...next!));
  }

  /** The elements in page 0, which is how many addresses the node was given. */
  get elementCount(): number {
    return this.currentPages()[1]!.length;
  }

  /**
   * Makes the firmware's pages the current ones, and gives all its elements their addresses. It is
   * for the end of a Node Address Refresh or Node Composition Refresh procedure.
   */
  begin(): Status {
    if (!this.node.isProvisioned) return Status.Success;
    const fields = this.nextPages().map((parts = []) =>
      concatBytes(
        bigEndian(parts.length, 2),
        ...parts.map((part) => concatBytes(bigEndian(part.length, 2), part)),
      ),
    );
    const status = this.record.save(...fields);
    if (status === Status.Success) this.clear();
    return status;
  }

  /** @internal */
  compositionPages(): Pages {
    return numbered(this.currentPages().slice(0, METADATA), firmwarePages(this.node));
  }

  /** @internal */
  metadataPages(): Pages {
    return numbered(this.currentPages().slice(METADATA), this.nextPages().slice(METADATA));
  }

  /**
   * The first term begins with provisioning.
   * @internal
   */
  start(): void {
    if (this.load() === undefined) this.begin();
  }

  /** @internal */
  clear(): void {
    this.node.core.identity.elementCount = this.node.elements.length;
  }

  private currentPages(): Pages {
    return this.load() ?? this.nextPages();
  }

  private nextPages(): Pages {
    return [...firmwarePages(this.node), [encodeModelsMetadata(this.node.elements)]];
  }

  private load(): Pages | undefined {
    return this.record.load((reader) => {
      const pages: (PageParts | undefined)[] = [];
      for (let page = 0; page <= METADATA; page++) {
        const parts = [];
        for (let count = reader.number(2); count > 0; count--)
          parts.push(reader.bytes(reader.number(2)));
        if (parts.length === 0 && page !== 2) throw storageError(this.record.name, "lacks a page");
        pages.push(parts.length === 0 ? undefined : parts);
      }
      return pages;
    });
  }
}

function numbered(current: Pages, next: Pages): Pages {
  const pages = current.slice();
  next.forEach((parts, page) => (pages[NEXT_TERM + page] = parts));
  return pages;
}

/**
 * The node's term. From the first call on, the node keeps one and has pages 128 to 130, so make
 * that call at each boot, straight after `createNode` or when a model attaches.
 */
export function compositionTerm(node: MeshNode): CompositionTerm {
  return (node.term ??= new CompositionTerm(node));
}
