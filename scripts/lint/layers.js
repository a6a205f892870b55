// Imports point one way: models → access → core → platform.ts. Everything outside the stack
// reaches it by its entry points, and the stack imports nothing from outside itself.

import path from "node:path";

/** A file may import from its own rank and below. Files directly in stack/ rank highest. */
const STACK_RANKS = {
  "platform.ts": 0,
  core: 1,
  "portable-crypto": 2,
  access: 3,
  models: 4,
  database: 5,
  shell: 6,
};
/** The same inside the core. Its other folders are optional features, which may use all of these. */
const CORE_RANKS = {
  support: 0,
  crypto: 1,
  bearer: 1,
  keys: 2,
  network: 3,
  replay: 4,
  beacons: 4,
  transport: 5,
};
const TOP = 9;

function problemWith(importer, source, isTypeOnly) {
  const from = importer.split("/");
  if (!source.startsWith(".")) {
    if (from[0] === "stack") return "The stack imports nothing from outside itself.";
    if (from[0] === "firmware" && source.startsWith("node:")) return "A board has no Node.";
    return undefined;
  }
  const to = path.posix.join(path.posix.dirname(importer), source).split("/");
  if (to[0] !== from[0]) {
    const isBuiltInApp = from[0] === "host" && to[0] === "firmware" && to[1] === "apps";
    return isBuiltInApp ? undefined : `${from[0]} must not import files of ${to[0]}.`;
  }
  if (from[0] !== "stack") return undefined;
  if ((STACK_RANKS[to[1]] ?? TOP) > (STACK_RANKS[from[1]] ?? TOP)) {
    return `${from[1]} lies below ${to[1]} and must not import it.`;
  }
  if (from[1] !== "core" || to[1] !== "core") return undefined;
  // Files directly in core/ are shared vocabulary, apart from core.ts, whose type features need.
  if (to.length === 3) {
    return to[2] === "core.ts" && !isTypeOnly
      ? "Only the type of the core may be imported."
      : undefined;
  }
  if ((CORE_RANKS[to[2]] ?? TOP) > (CORE_RANKS[from[2]] ?? TOP)) {
    return `core/${from[2]} lies below core/${to[2]} and must not import it.`;
  }
  return undefined;
}

export default {
  meta: { type: "problem", schema: [] },
  create(context) {
    const importer = path.relative(context.cwd, context.filename).replaceAll(path.sep, "/");
    const check = (node) => {
      if (typeof node.source?.value !== "string") return;
      const isTypeOnly = (node.importKind ?? node.exportKind) === "type";
      const message = problemWith(importer, node.source.value, isTypeOnly);
      if (message !== undefined) context.report({ node, message });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportAllDeclaration: check,
      ExportNamedDeclaration: check,
    };
  },
};
