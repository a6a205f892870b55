import { parseAst } from "rollup/parseAst";

/** A node of an ESTree, with its place in the text. */
export interface SyntaxNode {
  readonly type: string;
  readonly start: number;
  readonly end: number;
  readonly [member: string]: unknown;
}

export function parseModule(code: string): SyntaxNode {
  return parseAst(code) as unknown as SyntaxNode;
}

/** The name of an identifier. */
export function nameOf(node: unknown): string | undefined {
  return (node as SyntaxNode | null | undefined)?.name as string | undefined;
}

/** Visits each node before its children, which are left out if `visit` gives false. */
export function walk(
  root: SyntaxNode,
  visit: (node: SyntaxNode, parent: SyntaxNode) => boolean | void,
): void {
  for (const child of Object.values(root).flat() as (SyntaxNode | null | undefined)[]) {
    if (child?.type !== undefined && visit(child, root) !== false) walk(child, visit);
  }
}
