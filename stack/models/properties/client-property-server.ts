import { defineModel, on } from "../../access/definition.ts";
import { Model } from "../../access/model.ts";
import { checkRange } from "../../core/support/errors.ts";
import { GenericClientPropertiesGet, GenericClientPropertiesStatus } from "./property-messages.ts";
import { MOST_PROPERTIES } from "./value-fields.ts";

export interface GenericClientPropertyServerOptions {
  readonly properties: readonly { readonly id: number }[];
}

/** Tells which properties the clients on its element can use (Mesh Model 3.3.14). */
export class GenericClientPropertyServer extends Model {
  private readonly ids: readonly number[];

  constructor({ properties }: GenericClientPropertyServerOptions) {
    super(definition);
    const ids = properties.map((property) => property.id);
    for (const id of ids) checkRange("A property's id", id, 1, 0xffff);
    this.ids = ids.filter((id, index) => ids.indexOf(id) === index).sort((a, b) => a - b);
  }

  /** @internal */
  listFrom(first: number): { propertyIds: number[] } {
    return { propertyIds: this.ids.filter((id) => id >= first).slice(0, MOST_PROPERTIES) };
  }
}

const definition = defineModel<GenericClientPropertyServer>({
  id: 0x1014,
  publishStatus: (server) => server.publish(GenericClientPropertiesStatus, server.listFrom(1)),
  handlers: [
    on(GenericClientPropertiesGet, (server, { propertyId }, context) => {
      server.reply(context, GenericClientPropertiesStatus, server.listFrom(propertyId));
    }),
  ],
});
