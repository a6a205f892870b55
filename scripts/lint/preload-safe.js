// Moddable runs each module's top level at build time and freezes the result into flash. State made
// there is copied to RAM at best; at worst, writing to it throws on the board and nowhere else.

const isFunction = (node) => /Function/.test(node.type);
const isInstanceField = (node) => node.type === "PropertyDefinition" && !node.static;
const TRANSPARENT = ["TSAsExpression", "TSSatisfiesExpression", "ConditionalExpression"];

function runsAtTopLevel(node) {
  for (let parent = node.parent; parent; parent = parent.parent) {
    if (isFunction(parent) || isInstanceField(parent)) return false;
  }
  return true;
}

function userOf(node) {
  return TRANSPARENT.includes(node.parent.type) ? userOf(node.parent) : node.parent;
}

function isFreeze(node) {
  return node.type === "CallExpression" && node.callee.property?.name === "freeze";
}

/** A declaration such as `message(...)` takes a literal apart and freezes what it keeps. */
function isFrozenOrConsumed(literal) {
  const user = userOf(literal);
  if (["CallExpression", "SpreadElement", "MemberExpression"].includes(user.type)) return true;
  let outer = user;
  while (["Property", "ObjectExpression", "ArrayExpression"].includes(outer.type)) {
    outer = userOf(outer);
  }
  // Object.freeze is shallow.
  return outer !== user && outer.type === "CallExpression" && !isFreeze(outer);
}

/** The mark of a function that is meant to be called at top level. */
function isDeclaration(sourceCode, node) {
  const statement = node.parent.type === "ExportNamedDeclaration" ? node.parent : node;
  return sourceCode
    .getCommentsBefore(statement)
    .some(({ value }) => /__NO_SIDE_EFFECTS__/.test(value));
}

/** A callback of a method such as `map` does not outlive the call. */
function isKeptBy(scope, outer) {
  for (; scope.block !== outer; scope = scope.upper) {
    const { block } = scope;
    if (isFunction(block) && block.parent.callee?.type !== "MemberExpression") return true;
  }
  return false;
}

export default {
  meta: { type: "problem", schema: [] },
  create(context) {
    const refuse =
      (message, test = () => true) =>
      (node) => {
        if (runsAtTopLevel(node) && test(node)) context.report({ node, message });
      };
    const unfrozen = refuse("Freeze top-level data.", (node) => !isFrozenOrConsumed(node));
    return {
      VariableDeclaration: refuse(
        "Top-level variables must be constants.",
        (node) => node.kind !== "const" && !node.declare,
      ),
      NewExpression: refuse(
        "An object made at top level cannot be written to on a board.",
        (node) =>
          !isFreeze(userOf(node)) || /Array$|Map$|Set$|View$|Buffer$/.test(node.callee.name),
      ),
      CallExpression: refuse(
        "A typed array made at top level cannot be written to on a board.",
        (node) => /\dArray$/.test(node.callee.object?.name ?? ""),
      ),
      FunctionDeclaration(node) {
        if (!isDeclaration(context.sourceCode, node)) return;
        const kept = context.sourceCode
          .getScope(node)
          .variables.filter(
            ({ defs }) => defs[0]?.type === "Parameter" || defs[0]?.parent?.kind === "let",
          )
          .find(({ references }) => references.some(({ from }) => isKeptBy(from, node)));
        if (kept === undefined) return;
        const message = `A preloaded closure may keep only constants, not "${kept.name}". Take ...parameters apart with const.`;
        context.report({ node: kept.identifiers[0], message });
      },
      ObjectExpression: unfrozen,
      ArrayExpression: unfrozen,
      AwaitExpression: refuse("Preloading cannot await."),
      TSEnumDeclaration: refuse("An enum is an unfrozen object; use Object.freeze."),
      StaticBlock: refuse("Static state is frozen by preloading."),
      "PropertyDefinition[static=true]": refuse("Static state is frozen by preloading."),
      "Literal[regex]"(node) {
        if (/stack.(core|access)\b/.test(context.filename)) {
          context.report({
            node,
            message: "A regular expression here costs every firmware 20 KB.",
          });
        } else if (runsAtTopLevel(node) && /[gy]/.test(node.regex.flags)) {
          context.report({ node, message: "A global or sticky regular expression keeps state." });
        }
      },
      "AssignmentExpression > MemberExpression.left[object.type='ThisExpression'][property.name='name']":
        (node) => {
          const ancestors = context.sourceCode.getAncestors(node);
          if (ancestors.some((ancestor) => /Error$/.test(ancestor.superClass?.name ?? ""))) {
            context.report({ node, message: "Error.prototype.name is frozen; use a getter." });
          }
        },
    };
  },
};
