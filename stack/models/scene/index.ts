export { SceneClient } from "./scene-client.ts";
export { SceneServer } from "./scene-server.ts";
