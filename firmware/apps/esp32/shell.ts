import type { Board, MeshNode } from "xs-mesh";
import { createShellNode } from "../shell.ts";

/** A Key Refresh holds half as many sleeping nodes in the heap as there may be requests. */
export default (board: Board): MeshNode => createShellNode(board, { requests: 8 });
