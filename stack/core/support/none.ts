/** The empty list, for lists that are replaced and never changed. On XS each `[]` takes 32 octets. */
export const NONE: readonly never[] = Object.freeze([]);
