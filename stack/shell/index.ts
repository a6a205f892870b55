export { meshShell, type Shell } from "./shell.ts";
