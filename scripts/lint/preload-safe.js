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
      ObjectExpression: unfrozen,
      ArrayExpression: unfrozen,
      AwaitExpression: refuse("Preloading cannot await."),
      TSEnumDeclaration: refuse("An enum is an unfrozen object; use Object.freeze."),
      StaticBlock: refuse("Static state is frozen by preloading."),
      "PropertyDefinition[static=true]": refuse("Static state is frozen by preloading."),
      "Literal[regex]": refuse("A global or sticky regular expression keeps state.", (node) =>
        /[gy]/.test(node.regex.flags),
      ),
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
