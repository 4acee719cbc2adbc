import * as catalog from './catalog';
import type { Dialect } from './column-types';
import { addForeignKey, createTable, insertRows } from './definitions';
import { Draft, type World } from './draft';
import { Random } from './random';
import { generateRead, type Read } from './reads';
import { generateStep, type Step } from './steps';
import { generateTables } from './tables';

const METHODS = 70;
const STEPS = 80;

export interface Scenario {
  seed: number;
  schema: string[];
  rows: string[];
  /** The reader looks for a table in the schema `other` first. */
  readsOther: boolean;
  /** Each is the body of a cached method. */
  methods: Method[];
  steps: Step[];
}

export interface Method {
  reads: Read[];
  /** The method also calls this one, through the cache. */
  inner?: Method;
}

/** Each scenario has only a few of the features that make the cache coarse, or they would hide its fine rules. */
export function generateScenario(seed: number, dialect: Dialect, interpolates: boolean): Scenario {
  const random = new Random(seed);
  const tables = generateTables(random, dialect);
  const isPlain = random.chance(0.3);
  const oddness = isPlain ? 0 : random.pick([0, 0.03, 0.1, 0.3]);
  const world: World = { random, dialect, interpolates, oddness, tables, others: [], hasFunctions: false };
  const draft = new Draft({ ...world, oddness: 0 }, 0);
  const { isPostgres } = draft;

  const schema = tables.flatMap((table) => createTable(draft, table));
  if (!isPostgres && random.chance(0.4)) schema.unshift('ALTER DATABASE main COLLATE utf8mb4_unicode_ci');
  const postponed: string[] = [];
  const add = (probability: number, make: (draft: Draft) => string[]) =>
    random.chance(isPlain ? 0 : probability) && schema.push(...make(draft));
  for (const table of tables) {
    for (const key of table.foreignKeys)
      (random.chance(0.9) ? schema : postponed).push(addForeignKey(draft, table, key));
    if (isPostgres && table.partitioned)
      world.others.push(...[0, 1].map((at) => ({ ...table, name: `${table.name}_p${at}` })));
  }
  if (isPostgres) add(0.12, catalog.heir);
  add(0.15, catalog.namesake);
  const filled = [...tables, ...world.others.filter(({ name }) => !/_p\d/.test(name))];
  const rows = filled.flatMap((table) => insertRows(new Draft(world, 0), table));

  world.hasFunctions = draft.world.hasFunctions = !!add(0.2, catalog.functions);
  add(0.35, () => catalog.view(draft, 'v'));
  add(0.25, catalog.beforeTrigger);
  add(0.2, catalog.afterTrigger);
  add(0.1, catalog.afterTrigger);
  if (isPostgres) {
    add(0.15, catalog.policy);
    add(0.05, catalog.rule);
    add(0.1, catalog.partialIndex);
    add(0.05, () => catalog.view(draft, 'stored'));
    for (const table of tables)
      if (table.columns.some(({ name }) => name === 'touched')) add(0.7, () => catalog.touchTrigger(draft, table));
  }

  const methods: Method[] = [];
  while (methods.length < METHODS) {
    const reads = random.times(1, random.chance(0.1) ? 2 : 1, () => generateRead(world));
    methods.push({ reads, inner: random.chance(0.05) ? random.pick(methods) : undefined });
  }
  const steps = random.times(STEPS, STEPS, () => generateStep(world, postponed));
  return { seed, schema, rows, readsOther: isPostgres && random.chance(0.4), methods, steps };
}
