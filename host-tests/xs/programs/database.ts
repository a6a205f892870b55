export { runManagement as default } from "../../support/managed-network.ts";
