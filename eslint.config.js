import js from "@eslint/js";
import importX from "eslint-plugin-import-x";
import globals from "globals";
import typescript from "typescript-eslint";
import layers from "./scripts/lint/layers.js";
import preloadSafe from "./scripts/lint/preload-safe.js";

const project = { rules: { layers, "preload-safe": preloadSafe } };

export default typescript.config(
  { ignores: ["dist/", "build/"] },
  js.configs.recommended,
  typescript.configs.recommended,
  {
    languageOptions: { globals: globals.node },
    rules: {
      eqeqeq: "error",
      "@typescript-eslint/no-unused-vars": ["error", { argsIgnorePattern: "^_" }],
    },
  },
  {
    files: ["stack/**/*.ts", "firmware/**/*.ts", "host/**/*.ts"],
    plugins: { project, "import-x": importX },
    settings: {
      "import-x/extensions": [".ts"],
      "import-x/parsers": { "@typescript-eslint/parser": [".ts"] },
      "import-x/resolver-next": [importX.createNodeResolver()],
    },
    rules: {
      "project/layers": "error",
      "import-x/no-cycle": ["error", { ignoreExternal: true }],
      "@typescript-eslint/no-explicit-any": "error",
      "@typescript-eslint/explicit-module-boundary-types": "error",
      "max-lines": ["error", { max: 400, skipBlankLines: true, skipComments: true }],
    },
  },
  {
    files: ["stack/**/*.ts", "firmware/**/*.ts"],
    rules: {
      "project/preload-safe": "error",
      "no-restricted-properties": [
        "error",
        { object: "Math", property: "random", message: "Randomness comes from the Crypto port." },
        { object: "Date", property: "now", message: "Time comes from the Clock port." },
      ],
    },
  },
  { files: ["host-tests/**"], languageOptions: { globals: globals.mocha } },
);
