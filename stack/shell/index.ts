export { basicMeshShell, meshShell, type Shell } from "./shell.ts";
