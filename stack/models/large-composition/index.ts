export { decodeComposition } from "../../access/composition.ts";
export { compositionTerm } from "../../access/composition-term.ts";
export { decodeModelRelations } from "../../access/model-relations.ts";
export { decodeModelsMetadata } from "../../access/models-metadata.ts";
export { decodeProfiles, meshProfiles } from "../../access/profiles.ts";
export { LargeCompositionDataClient } from "./large-composition-client.ts";
export { LargeCompositionDataServer } from "./large-composition-server.ts";
