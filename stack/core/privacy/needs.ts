import { MeshError } from "../support/errors.ts";

/** Gives the part of the node that `user` is built on, or throws. */
export function needs<Part>(user: string, feature: string, part: Part | undefined): Part {
  if (part !== undefined) return part;
  throw new MeshError("invalid-argument", `${user} needs the feature ${feature} listed before it`);
}
