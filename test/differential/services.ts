import fc from 'fast-check';
import { nameIn } from './runs';

// A scenario is made of names from these tables. It is written out as source, as hotspring reads parameters from that.

/** Each list has ways to spell one id, and then an id that is near it. A scenario keeps to one list. */
const IDS = {
  numbers: ['1', "'1'", '1n', '2'],
  texts: ["'a'", "'a,en'", "'a\\\\'"],
  dates: ['new Date(0)', "'1970-01-01T00:00:00.000Z'", 'new Date(1)'],
  objects: ['{ id: 1 }', '{ id: 1, signal }', "{ id: '1' }"],
  lists: ["[1, 'en']", "'1,en'", '1', '[1]'],
  sorts: ['{ name: 1, age: -1 }', '{ age: -1, name: 1 }', '{ name: -1 }'],
  'ids with toJSON': ["new Code('ab')", "'ab'", "new Code('cd')"],
};

/** What follows the id in a call. */
const TAILS = {
  'nothing more': () => [],
  'the default value': () => ["'en'"],
  'another value': () => ["'fr'"],
  'an undefined argument': () => ['undefined'],
  'a null argument': () => ['null'],
  'three arguments': () => ["'en'", 'true'],
  'the index and list of map': (id) => ['0', `[${id}]`],
  'a signal': () => ['signal'],
  'a signal after a value': () => ["'en'", 'signal'],
  'a signal before a value': () => ['signal', "'en'"],
  'a signal in options': () => ['{ signal }'],
  'an unset signal in options': () => ['{ signal: undefined }'],
};

/** What follows the first parameter. */
const PARAMETERS = {
  'one parameter': '',
  'two parameters': ', lang',
  'a default value': ", lang = 'en'",
  'a computed default': ', lang = language()',
  'default options': ', lang = {}',
  'a rest parameter': ', lang, ...rest',
};

// In the options below, `#id` and `ID` stand for the id, which a writer may get in a row.
const KEYS = {
  'a default key': '',
  'an expression key': "key: '#id'",
  'a function key': 'key: ({ args }) => ID',
  'a composite key': "key: '{#id, #lang}'",
  'a composite function key': 'key: ({ args }) => [ID, args[1]]',
  'a joined key': `key: "#id + ':' + #lang"`,
  'a generator': 'keyGenerator: generator',
  SimpleKeyGenerator: 'keyGenerator: new SimpleKeyGenerator()',
};

const TAGS = {
  'fixed tags': "tags: ['all']",
  'tags from an argument': `tags: "'id:' + #id"`,
  'tags from a default': `tags: "'lang:' + #lang"`,
  'tags from the result': "tags: ({ result }) => 'id:' + result?.id",
};

const CONDITIONS = {
  'a condition on the id': "condition: '#id != 2'",
  'a condition on the default': `condition: "#lang == 'en'"`,
  'a condition function': 'condition: ({ args }) => ID !== undefined',
};

const WRITE_KEYS = { ...KEYS, 'a key from the result': "key: '#result.id'" };

const EVICTIONS = {
  ...WRITE_KEYS,
  ...TAGS,
  'keys from a list': "keys: '{#id, 2}'",
  'keys from a function': 'keys: ({ args }) => [ID, [ID, args[1]]]',
  'a fixed prefix': `keyStartsWith: "'Users.find0:'"`,
  'a prefix from the id': `keyStartsWith: "'' + #id"`,
  'a key and tags': "key: '#id', tags: ['all']",
  allEntries: 'allEntries: true',
};

/** What a writer does to the row that it is given. */
const CHANGES = {
  'leaves its row alone': 'await null;',
  'changes the id at once': 'row.id = 2; await null;',
  'changes the id after an await': 'await null; row.id = 2;',
  'deletes the id at once': 'delete row.id; await null;',
  'deletes the id after an await': 'await null; delete row.id;',
};

const ENDINGS = {
  'returns the row': 'return { id, madeBy: "write" };',
  'returns its first argument': 'return FIRST;',
  'returns nothing': '',
  throws: "throw new RangeError('The write failed.');",
};

const often = (usual, others, weight = 1) => fc.oneof({ arbitrary: fc.constant(usual), weight }, others);
const rarely = (arbitrary) => often(undefined, arbitrary, 3);

const call = { id: often(0, fc.nat(3)), tail: often('nothing more', nameIn(TAILS)) };
const place = fc.constantFrom('Users', 'Users', 'Reports');

const reader = fc.record({
  kind: often('@Cacheable', fc.constantFrom('@CacheableBatch', 'cached'), 3),
  place,
  parameters: nameIn(PARAMETERS),
  key: often('a default key', nameIn(KEYS)),
  tags: often(undefined, nameIn(TAGS), 2),
  condition: often(undefined, nameIn(CONDITIONS), 6),
  calls: fc.array(fc.record(call), { minLength: 2, maxLength: 5 }),
});

const method = {
  ...call,
  place,
  parameters: nameIn(PARAMETERS),
  row: often(undefined, nameIn(CHANGES)),
  condition: rarely(nameIn(CONDITIONS)),
  ending: often('returns the row', nameIn(ENDINGS)),
};
const writer = (kind, options) => fc.record({ kind: fc.constant(kind), ...options });

const write = fc.oneof(
  { weight: 3, arbitrary: writer('@CachePut', { ...method, key: often('a default key', nameIn(WRITE_KEYS)) }) },
  {
    weight: 7,
    arbitrary: writer('@CacheEvict', {
      ...method,
      key: fc.oneof(fc.constantFrom('a default key', 'an expression key'), nameIn(EVICTIONS), nameIn(EVICTIONS)),
      timing: rarely(fc.constant('beforeInvocation')),
    }),
  },
  { weight: 1, arbitrary: writer('cached.evict', call) },
  { weight: 1, arbitrary: writer('cache.evict', { id: call.id }) },
  { weight: 1, arbitrary: writer('cache.put', { id: call.id }) },
);

export const scenarios = fc.record({
  ids: often('numbers', nameIn(IDS)),
  strict: fc.boolean(),
  generator: often(undefined, fc.constant('a generator for the process'), 7),
  readers: fc.array(reader, { minLength: 2, maxLength: 4 }),
  writes: fc.array(write, { minLength: 2, maxLength: 4 }),
});

/** The names that a part of a scenario has from the tables. */
export const namesIn = (part) => Object.values(part).filter((name) => typeof name === 'string');

const keysOf = (...tables) => tables.flatMap(Object.keys);
export const ID_NAMES = keysOf(IDS);
export const READ_NAMES = [...keysOf(TAILS, PARAMETERS, KEYS, TAGS), '@CacheableBatch', 'cached', 'Users', 'Reports'];
export const WRITE_NAMES = [
  ...keysOf(TAILS, PARAMETERS, EVICTIONS, CONDITIONS, CHANGES, ENDINGS),
  ...['@CachePut', 'beforeInvocation', 'cached.evict', 'cache.evict', 'cache.put'],
];

function optionsOf({ parameters, row }, ...options) {
  const text = `{ ${['cacheNames', ...options].filter(Boolean).join(', ')} }`;
  return text
    .replaceAll('#id', row ? '#row.id' : '#id')
    .replaceAll('ID', row ? 'args[0].id' : 'args[0]')
    .replaceAll('#lang', PARAMETERS[parameters] ? '#lang' : 'null');
}

/**
 * The body of a function of `hotspring` and `given`. It defines the scenario's services, and returns a function for
 * each of its `reads` and `writes`. A value that a read has loaded has that read's number as `madeBy`.
 */
export function sourceOf({ ids, readers, writes }, { hasTags }) {
  const members = { Users: [], Reports: [] };
  const setUp = [];
  const idOf = ({ id }) => IDS[ids][id % IDS[ids].length];
  const argumentsOf = (call, first = idOf(call)) => [first, ...TAILS[call.tail](first)].join(', ');
  const add = (place, name, decorator, parameters, body) => {
    members[place].push(`async ${name}(${parameters}) { ${body} }`);
    setUp.push(`decorate(${place}, '${name}', [${decorator}]);`);
    return `new ${place}().${name}`;
  };

  const reads = readers.flatMap((reader, at) => {
    const { kind, place, key, calls } = reader;
    const more = PARAMETERS[reader.parameters];
    const rest = [hasTags && TAGS[reader.tags], CONDITIONS[reader.condition]];
    const row = `({ id, madeBy: running.read })`;
    if (kind === '@CacheableBatch') {
      const options = optionsOf(reader, 'id: (row) => row.id', more && KEYS['a composite key'], rest[0]);
      const find = add(
        place,
        `find${at}`,
        `CacheableBatch(${options})`,
        `ids${more}`,
        `return ids.map((id) => ${row});`,
      );
      return calls.map((call) => `${find}(${argumentsOf(call, `[${idOf(call)}, 2]`)})`);
    }
    let find = `find${at}`;
    if (kind === 'cached') {
      const options = optionsOf(reader, `name: '${find}'`, KEYS[key], ...rest);
      setUp.push(`const ${find} = cached(async (id${more}) => ${row}, ${options});`);
    } else
      find = add(place, find, `Cacheable(${optionsOf(reader, KEYS[key], ...rest)})`, `id${more}`, `return ${row};`);
    return calls.map((call) => `${find}(${argumentsOf(call)})`);
  });

  const functions = readers.flatMap(({ kind }, at) => (kind === 'cached' ? `find${at}` : []));
  const changes = writes.map((write, at) => {
    const { kind, row, key, timing } = write;
    if (kind === 'cache.evict') return `cache.evict(${idOf(write)})`;
    if (kind === 'cache.put') return `cache.put(${idOf(write)}, { madeBy: 'write' })`;
    if (kind === 'cached.evict') return `Promise.all([${functions}].map((find) => find.evict(${argumentsOf(write)})))`;
    const isEarly = timing && !EVICTIONS[key].includes('result');
    const options = optionsOf(write, EVICTIONS[key], CONDITIONS[write.condition], isEarly && 'beforeInvocation: true');
    const first = row ? 'row' : 'id';
    const work = row ? `${CHANGES[row]} const { id } = row;` : 'await null;';
    const body = `${work} ${ENDINGS[write.ending].replace('FIRST', first)}`;
    const parameters = first + PARAMETERS[write.parameters];
    const save = add(write.place, `save${at}`, `${kind.slice(1)}(${options})`, parameters, body);
    return `${save}(${argumentsOf(write, row ? `{ id: ${idOf(write)} }` : idOf(write))})`;
  });

  const thunks = (calls) => calls.map((call) => `\n  () => ${call},`).join('');
  return [
    'const { Cacheable, CacheableBatch, CacheEvict, CachePut, cached, SimpleKeyGenerator } = hotspring;',
    'const { cacheNames, cache, generator, decorate, running, signal, language, Code } = given;',
    ...Object.entries(members).map(([name, methods]) => `class ${name} {\n  ${methods.join('\n  ')}\n}`),
    ...setUp,
    `const reads = [${thunks(reads)}\n];`,
    `const writes = [${thunks(changes)}\n];`,
    'return { reads, writes };',
  ].join('\n');
}
