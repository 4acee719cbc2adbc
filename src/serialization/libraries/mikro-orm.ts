import { defines, type LibraryType, Refusal } from './library';

/** A copy of an entity would belong to no `EntityManager`, so `flush()` would silently ignore its changes. */
export const MIKRO_ORM: LibraryType = {
  name: 'mikro-orm:Entity',
  matches: (prototype) => isEntity(prototype) || isCollection(prototype) || isReference(prototype),
  covers: () => true,
  encode: refuse,
  decode: refuse,
};

function isEntity(prototype: object): boolean {
  const meta = Object.getOwnPropertyDescriptor(prototype, '__meta')?.value as { embeddable?: boolean } | undefined;
  return defines(prototype, '__helper', '__platform') && !meta?.embeddable;
}

function isCollection(prototype: object): boolean {
  return defines(prototype, 'loadItems', 'loadCount', 'matching');
}

function isReference(prototype: object): boolean {
  return defines(prototype, 'unwrap', 'loadProperty', 'getEntity');
}

function refuse(): never {
  throw new Refusal(
    'is tied to an EntityManager of MikroORM',
    'Return plain data with the fields that callers may see, or JSON.parse(JSON.stringify(entity)) for those that its toJSON shows',
    { mayShowHiddenFields: false },
  );
}
