import { isSameList } from '../../lists';
import { dataOf, isObject } from '../../objects';
import { PROXY, shapeOf } from '../shape';

const MOST_OBJECTS = 200;

/** The returned function tells whether the object, and those nearest in it, still hold what they hold now. */
export function watch(root: object): () => boolean {
  const objects = new Set([root]);
  const watched: [object, unknown[]][] = [];
  for (const object of objects) {
    const content = contentOf(object);
    watched.push([object, content]);
    for (const member of content) if (isObject(member) && objects.size < MOST_OBJECTS) objects.add(member);
  }
  return () => watched.every(([object, content]) => isSameList(content, contentOf(object)));
}

/** No getter and no trap is run. */
function contentOf(object: object): unknown[] {
  const shape = shapeOf(object);
  const { builtIn } = shape;
  if (shape === PROXY || builtIn?.family === 'binary') return [];
  const fields = Object.keys(object).map((name) => dataOf(object, name));
  if (builtIn?.family === 'date' || builtIn?.family === 'text') return [builtIn.read(object), ...fields];
  return builtIn?.members ? [...builtIn.members(object), ...fields] : fields;
}
