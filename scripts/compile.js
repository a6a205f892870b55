// Makes what the package ships in dist/: JavaScript for Node, and the public type declarations.
// npm runs this twice for an install from git, and again whenever it links or packs the package,
// so it does nothing while the source is the same.

import { createHash } from "node:crypto";
import fs from "node:fs";
import path from "node:path";

const FOLDERS = ["stack", "host", "firmware/apps"];
const STAMP = "dist/inputs.sha256";

// An installed copy has no source, and is compiled already.
if (fs.existsSync("stack")) {
  const sources = FOLDERS.flatMap((folder) => filesIn(folder, ".ts"));
  const digest = digestOf([
    ...sources,
    ...filesIn("scripts", ".js"),
    "package.json",
    "tsconfig.json",
  ]);
  if (!fs.existsSync(STAMP) || fs.readFileSync(STAMP, "utf8") !== digest) {
    const { publicDeclarations } = await import("./public-declarations.js");
    write([...(await Promise.all(sources.map(compile))), ...publicDeclarations(), [STAMP, digest]]);
  }
}

function filesIn(folder, ending) {
  const names = fs.readdirSync(folder, { recursive: true }).filter((name) => name.endsWith(ending));
  return names.sort().map((name) => path.join(folder, name));
}

function digestOf(files) {
  const hash = createHash("sha256");
  for (const file of files) hash.update(`${file}\0`).update(fs.readFileSync(file));
  return hash.digest("hex");
}

async function compile(sourcefile) {
  const { transform } = await import("esbuild");
  const { code } = await transform(fs.readFileSync(sourcefile, "utf8"), {
    sourcefile,
    loader: "ts",
    target: "es2022",
    tsconfigRaw: fs.readFileSync("tsconfig.json", "utf8"),
  });
  return [
    path.join("dist", sourcefile.replace(/ts$/, "js")),
    code.replace(/\b((?:from |import[ (])"\.\.?\/[^"]*)\.ts"/g, '$1.js"'),
  ];
}

function write(files) {
  for (const stale of [STAMP, ...FOLDERS.map((folder) => path.join("dist", folder))]) {
    fs.rmSync(stale, { recursive: true, force: true });
  }
  for (const [name, text] of files) {
    fs.mkdirSync(path.dirname(name), { recursive: true });
    fs.writeFileSync(name, text, { mode: text.startsWith("#!") ? 0o755 : 0o644 });
  }
}
