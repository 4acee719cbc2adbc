import type { Token } from './tokens';

export interface TableName {
  readonly schema: string | undefined;
  readonly name: string;
}

/** An operand is a literal or a parameter. `NULL` and `DEFAULT` count as literals. */
export interface Operand {
  readonly token: Token;
  readonly cast: string | undefined;
}

/** A condition keeps only what can bound a table's rows. */
export type Condition =
  | { readonly kind: 'and' | 'or'; readonly parts: readonly Condition[] }
  /** The columns have the values of one of the rows. With `isArray`, the one operand is an array of values. */
  | {
      readonly kind: 'values';
      readonly columns: readonly Token[];
      readonly rows: readonly (readonly (Operand | undefined)[])[];
      readonly isArray: boolean;
    }
  | { readonly kind: 'equal columns'; readonly columns: readonly [Token, Token] }
  | { readonly kind: 'other' };

/**
 * A clause is the part of the outermost query in which something stands, at any depth. A `column` is a whole item of
 * the select list, and an `expression` is a part of one. A `filter` is all that decides which rows there are.
 */
export type Clause = 'column' | 'expression' | 'left join' | 'order' | 'filter';

/** A place is where an expression stands. */
export interface Place {
  readonly block: Block;
  readonly clause: Clause;
  readonly item: Item | undefined;
}

/** A reference is a name that may be a column or a function, or a `*`. */
export interface Reference {
  readonly name: Token;
  readonly place: Place;
}

/** An item is one entry of a select list or of `RETURNING`. */
export interface Item {
  /** This is the item itself, if it is a column or a `*`. */
  readonly column: Token | undefined;
  /** The result's field has this name, in lower case, as far as that is known. */
  readonly label: string | undefined;
  /** Another clause refers to the item by its label or its number. */
  reusedIn: Clause | undefined;
}

/** A source is one entry of a `FROM`, or a write's target. */
export interface Source {
  /** A subquery, a function and a common table expression have no table. */
  readonly table: TableName | undefined;
  readonly alias: string | undefined;
  readonly block: Block;
  readonly renamesColumns: boolean;
  isLeftJoined: boolean;
  on: Condition | undefined;
}

/** A block is one `SELECT`, or the part of a write that names its rows. */
export class Block {
  readonly sources: Source[] = [];
  items: Item[] = [];
  where: Condition | undefined = undefined;
  /** The list has the items of `GROUP BY` that are columns. */
  groupBy: Token[] | undefined = undefined;
  /** A row of the result depends on other rows than those of its group, as by `DISTINCT` or a window. */
  mixesRows = false;
  isDistinct = false;
  /** A right, full or parenthesised join makes it unsure which sources a row of the result has. */
  hasIrregularJoin = false;
  /** A join with `USING` or `NATURAL` merges columns of several sources. */
  mergesColumns = false;
  isNatural = false;
  isLimited = false;
  offset: Operand | 'unknown' | undefined = undefined;

  constructor(
    /** The outermost query has no place. */
    readonly place: Place | undefined,
    /** These names stand for common table expressions here. */
    readonly commonTables: readonly string[],
  ) {}
}

export type Verb = 'insert' | 'update' | 'delete' | 'truncate';

export interface Assignment {
  readonly column: string;
  readonly value: Operand | undefined;
}

export interface Write {
  readonly target: Source;
  /** A vague write may do any of its verbs to any row. Any other has one verb. */
  readonly verbs: readonly Verb[];
  readonly isVague?: boolean;
  /** An insert has these columns, or else all in their order. Its rows are not known if they come from a query. */
  readonly columns?: readonly string[] | undefined;
  readonly rows?: readonly (readonly (Operand | undefined)[])[] | undefined;
  readonly assignments?: readonly Assignment[];
  /** An insert updates or replaces the rows that have its values in these columns, or else in any unique key. */
  readonly conflict?:
    { readonly columns: readonly string[] | undefined; readonly verb: 'update' | 'delete' } | undefined;
}

/** Code is SQL that is only scanned for names, such as a view's query or a trigger's body. */
export interface Code {
  /** Any of these names may be a table that the code reads. */
  readonly names: Token[];
  readonly calls: Token[];
  readonly procedures: Token[];
  readonly writes: { readonly names: readonly Token[]; readonly verbs: readonly Verb[] }[];
  /** As a trigger, the code may set these columns of its row. With `undefined`, it may set any. */
  assigns: Set<string> | undefined;
  /** The code makes statements as it runs, or changes the schema. */
  isDynamic: boolean;
  usesVariables: boolean;
}

/** A statement is all that one call of the driver sends, which may be several commands. */
export class Statement {
  readonly tables: TableName[] = [];
  readonly blocks: Block[] = [];
  readonly writes: Write[] = [];
  readonly references: Reference[] = [];
  readonly calls: Reference[] = [];
  readonly procedures: Token[] = [];
  /** These commands could only be scanned for names. */
  readonly code: Code[] = [];
  /** The statement's result has this block's items, or tells of its write. */
  main: Block | undefined = undefined;
  /** A statement that is not understood may write anything. */
  isUnderstood = true;
  /** This says why a load that sends the statement cannot be stored. It follows "a statement that". */
  problem: string | undefined = undefined;
  changesSchema = false;
  /** This is what the statement does to a transaction. With `several`, it may end one and begin another. */
  control: 'begin' | 'commit' | 'rollback' | 'several' | undefined = undefined;
  /** The statement makes temporary tables of these names. */
  readonly temporaryTables: string[] = [];
  /** Those who use the statement keep here what they have worked out for it. */
  readonly plans: unknown[] = [];
  /** The statement makes this the connection's database. */
  database: string | undefined = undefined;
}
