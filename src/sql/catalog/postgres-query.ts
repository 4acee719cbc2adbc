const OWN_SCHEMA = `n.nspname !~ '^pg_' AND n.nspname <> 'information_schema'`;

const namesOf = (table: string, numbers: string) => `array(
  SELECT coalesce(a.attname::text, '') FROM unnest(${numbers}) WITH ORDINALITY u(number, place)
  LEFT JOIN pg_attribute a ON a.attrelid = ${table} AND a.attnum = u.number ORDER BY u.place)`;

const listOf = (query: string) => `(SELECT coalesce(json_agg(each_row), '[]') FROM (${query}) each_row)`;

const COLUMNS = `
  SELECT a.attname AS name, coalesce(base.typname, t.typname) AS type, NOT a.attnotnull AS "isNullable",
    a.atthasdef OR a.attidentity <> '' OR t.typdefaultbin IS NOT NULL AS "hasDefault",
    a.attgenerated <> '' AS "isComputed", coalesce(l.collisdeterministic, true) AS "isDeterministic"
  FROM pg_attribute a JOIN pg_type t ON t.oid = a.atttypid
    LEFT JOIN pg_type base ON base.oid = t.typbasetype LEFT JOIN pg_collation l ON l.oid = a.attcollation
  WHERE a.attrelid = c.oid AND a.attnum > 0 AND NOT a.attisdropped ORDER BY a.attnum`;

/** A partial index gets a part that is no column, as it does not make its columns unique. */
const UNIQUE_KEYS = `
  SELECT ${namesOf('c.oid', `(i.indkey::int2[])[0:i.indnkeyatts - 1] || CASE WHEN i.indpred IS NULL AND i.indisvalid THEN '{}' ELSE '{0}' END::int2[]`)} AS columns
  FROM pg_index i WHERE i.indrelid = c.oid AND i.indisunique ORDER BY i.indisprimary DESC, 1`;

const FOREIGN_KEYS = `
  SELECT ${namesOf('c.oid', 'k.conkey')} AS columns, home.nspname AS "targetSchema", target.relname AS target,
    ${namesOf('k.confrelid', 'k.confkey')} AS "targetColumns", k.confdeltype AS "onDelete", k.confupdtype AS "onUpdate"
  FROM pg_constraint k JOIN pg_class target ON target.oid = k.confrelid JOIN pg_namespace home ON home.oid = target.relnamespace
  WHERE k.conrelid = c.oid AND k.contype = 'f' ORDER BY k.conname`;

const TRIGGERS = `
  SELECT g.tgtype AS type, p.proname AS routine, encode(g.tgargs, 'escape') AS arguments,
    CASE WHEN l.lanname = 'plpgsql' THEN p.prosrc END AS code
  FROM pg_trigger g JOIN pg_proc p ON p.oid = g.tgfoid JOIN pg_language l ON l.oid = p.prolang
  WHERE g.tgrelid = c.oid AND NOT g.tgisinternal ORDER BY g.tgname`;

const TABLES = `
  SELECT n.nspname AS schema, c.relname AS name, c.relkind AS kind, c.relispartition AS "isPartition",
    c.relrowsecurity AS "hasRowSecurity",
    EXISTS (SELECT FROM pg_rewrite r WHERE r.ev_class = c.oid AND r.rulename <> '_RETURN') AS "hasRules",
    array(SELECT p.relname::text FROM pg_inherits i JOIN pg_class p ON p.oid = i.inhparent
      WHERE i.inhrelid = c.oid ORDER BY 1) AS parents,
    concat_ws(';', CASE WHEN c.relkind = 'v' THEN pg_get_viewdef(c.oid) END, (
      SELECT string_agg(concat_ws(';', pg_get_expr(p.polqual, c.oid), pg_get_expr(p.polwithcheck, c.oid)), ';' ORDER BY p.polname)
      FROM pg_policy p WHERE p.polrelid = c.oid)) AS "readCode",
    concat_ws(';', (SELECT string_agg(pg_get_expr(d.adbin, c.oid), ';' ORDER BY d.adnum) FROM pg_attrdef d WHERE d.adrelid = c.oid),
      (SELECT string_agg(pg_get_expr(k.conbin, c.oid), ';' ORDER BY k.conname) FROM pg_constraint k WHERE k.conrelid = c.oid)) AS "writeCode",
    ${listOf(COLUMNS)} AS columns, ${listOf(UNIQUE_KEYS)} AS "uniqueKeys",
    ${listOf(FOREIGN_KEYS)} AS "foreignKeys", ${listOf(TRIGGERS)} AS triggers
  FROM pg_class c JOIN pg_namespace n ON n.oid = c.relnamespace
  WHERE c.relkind IN ('r', 'p', 'v', 'm', 'f', 'S') AND ${OWN_SCHEMA} ORDER BY 1, 2`;

/** The functions of these extensions neither read nor write a table. */
const PLAIN_EXTENSIONS = `^(uuid-ossp|pgcrypto|pg_trgm|citext|hstore|postgis|vector|unaccent|ltree|fuzzystrmatch|intarray|cube|earthdistance|btree_gin|btree_gist|isn|pg_uuidv7)$`;

const ROUTINES = `
  SELECT DISTINCT p.proname AS name, p.provolatile AS volatility, p.prokind AS kind, p.proretset AS "returnsSet", "isBuiltIn",
    CASE WHEN "isBuiltIn" THEN NULL
      WHEN p.prokind = 'a' THEN (SELECT concat(aggtransfn, '();', aggfinalfn, '()') FROM pg_aggregate WHERE aggfnoid = p.oid)
      WHEN l.lanname IN ('sql', 'plpgsql') THEN coalesce(nullif(p.prosrc, ''),
        substring(pg_get_functiondef(p.oid) FROM '\\n((?:BEGIN ATOMIC|RETURN ).*)$')) END AS code
  FROM pg_proc p JOIN pg_namespace n ON n.oid = p.pronamespace JOIN pg_language l ON l.oid = p.prolang,
    LATERAL (SELECT n.nspname = 'pg_catalog' OR p.oid IN (
      SELECT d.objid FROM pg_depend d JOIN pg_extension e ON e.oid = d.refobjid
      WHERE d.deptype = 'e' AND d.classid = 'pg_proc'::regclass AND e.extname ~ '${PLAIN_EXTENSIONS}') AS "isBuiltIn") built_in
  WHERE n.nspname = 'pg_catalog' OR ${OWN_SCHEMA} ORDER BY 1, 2, 3, 4, 5, 6`;

/**
 * One statement reads the whole catalog, and so sees one moment of it. The settings last only for this text. With no
 * search path, every user gets the same text for a view.
 */
export const CATALOG_QUERY = `
  SET LOCAL search_path = ''; SET LOCAL jit = off; SET LOCAL lock_timeout = '5s';
  SELECT json_build_object(
    'database', current_database(),
    'tables', ${listOf(TABLES)},
    'routines', ${listOf(ROUTINES)},
    'otherWords', array(SELECT word FROM pg_get_keywords() UNION SELECT lower(typname) FROM pg_type WHERE typrelid = 0 AND typname !~ '^_'),
    'hasUnusualEscapes', current_setting('standard_conforming_strings') = 'off'
  )::text`;

export const SERVER_QUERY = 'SELECT system_identifier::text FROM pg_catalog.pg_control_system()';
