import type { Catalog } from '../catalog/catalog';
import type { Relation } from '../catalog/relation';
import type { KeyType } from '../catalog/values';
import { lastPart, type Token } from '../parse/tokens';
import type { Block, Source, Statement } from '../parse/tree';

/** A key column is one whose values can be compared here. */
export interface KeyColumn {
  readonly source: Source;
  readonly name: string;
  readonly type: KeyType;
}

/** This class finds what a statement's names stand for in a catalog. */
export class Names {
  readonly relations = new Map<Source, Relation>();
  private readonly aliases = new Map<string | undefined, number>();

  constructor(statement: Statement, catalog: Catalog) {
    for (const { sources } of statement.blocks) {
      for (const source of sources) {
        const relation = source.table && catalog.relationOf(source.table);
        if (relation) this.relations.set(source, relation);
        this.aliases.set(source.alias, (this.aliases.get(source.alias) ?? 0) + 1);
      }
    }
  }

  /** The list has every source that the name may refer to, as one of its columns or as its whole row. */
  candidatesFor(name: Token, block: Block): readonly Source[] {
    const qualified = this.qualifiedBy(name, block);
    if (qualified) return [qualified];
    if (name.text === '*') return block.sources;
    const column = lastPart(name);
    const found: Source[] = [];
    for (let scope: Block | undefined = block; scope; scope = scope.place?.block) {
      for (const source of scope.sources) {
        const columns = source.renamesColumns ? undefined : this.relations.get(source)?.columns;
        const isAlias = name.parts.some((part) => part === source.alias);
        if (column === '*' || isAlias || (columns?.has(column) ?? true)) found.push(source);
      }
    }
    return found;
  }

  /** The result is `undefined` unless the name is surely this key column. */
  keyColumn(name: Token, block: Block): KeyColumn | undefined {
    const column = lastPart(name);
    const owners = name.parts.length > 1 ? [this.qualifiedBy(name, block)] : this.ownersOf(column, block);
    const source = owners.length === 1 ? owners[0] : undefined;
    const type = source && !source.renamesColumns ? this.relations.get(source)?.columns.get(column)?.type : undefined;
    return type && { source: source!, name: column, type };
  }

  /** If another source of the block had the column too, the database would refuse the name as ambiguous. */
  private ownersOf(column: string, block: Block): Source[] {
    return block.mergesColumns ? [] : block.sources.filter((source) => this.relations.get(source)?.columns.has(column));
  }

  /** Not every outer source is in sight, so one counts only if no other has its alias. */
  private qualifiedBy({ parts }: Token, block: Block): Source | undefined {
    if (parts.length < 2) return undefined;
    const alias = parts[parts.length - 2];
    for (let scope: Block | undefined = block; scope; scope = scope.place?.block) {
      const found = scope.sources.filter((source) => source.alias === alias);
      if (found.length === 0) continue;
      return (scope === block ? found.length : this.aliases.get(alias)) === 1 ? found[0] : undefined;
    }
    return undefined;
  }
}
