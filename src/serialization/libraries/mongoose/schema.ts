import { lacking } from '../library';
import { type Fields, refuse, type Schema } from './internals';

// A schema's types and its classes of subdocuments go by names that are the same in every process.

interface Catalogue {
  readonly types: ReadonlyMap<string, object>;
  readonly names: ReadonlyMap<unknown, string>;
}

/** A type keeps its members' type under one of these names, depending on the version of Mongoose. */
const LINKS = 'caster casterConstructor Constructor $embeddedSchemaType embeddedSchemaType $__schemaType'.split(' ');

const catalogues = new WeakMap<Schema, Catalogue>();

export function nameIn(schema: Schema, type: unknown): string {
  const name = catalogues.get(schema)?.names.get(type) ?? catalogue(schema).names.get(type);
  return name ?? refuse('a Mongoose document with a part that its schema does not describe');
}

export function typeIn(schema: Schema, name: string): object {
  return catalogues.get(schema)?.types.get(name) ?? catalogue(schema).types.get(name) ?? lacking(`the path ${name}`);
}

/** The catalogue is made anew when a search fails, as a schema can gain paths and discriminators at any time. */
function catalogue(schema: Schema): Catalogue {
  const types = new Map(Object.entries(schema.paths));
  const names = new Map([...types].map(([name, type]) => [type, name]));
  for (const [name, type] of types) {
    const links = [...LINKS.map((link) => [link, type[link]]), ...Object.entries(type.discriminators ?? {})];
    for (const [link, next] of links as [string, Fields | undefined][]) {
      if (!next || names.has(next)) continue;
      types.set(`${name} ${link}`, next);
      names.set(next, `${name} ${link}`);
    }
  }
  catalogues.set(schema, { types, names });
  return { types, names };
}
