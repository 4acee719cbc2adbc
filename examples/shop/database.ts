import { AsyncLocalStorage } from 'node:async_hooks';
import { withCacheTransaction } from 'hotspring';
import { createPool, type Pool, type PoolConnection, type ResultSetHeader } from 'mysql2/promise';

export type Parameter = string | number | null | number[];

/** A pool whose statements join the transaction that they are called in. */
export class Database {
  private readonly pool: Pool;
  private readonly transactions = new AsyncLocalStorage<PoolConnection>();

  constructor(url: string) {
    this.pool = createPool({ uri: url, decimalNumbers: true });
  }

  async select<Row>(sql: string, parameters: Parameter[] = []): Promise<Row[]> {
    const [rows] = await this.connection().query(sql, parameters);
    return rows as Row[];
  }

  async change(sql: string, parameters: Parameter[] = []): Promise<ResultSetHeader> {
    const [outcome] = await this.connection().query<ResultSetHeader>(sql, parameters);
    return outcome;
  }

  /**
   * The cache's transaction goes around the database's. So puts and evictions wait for the COMMIT, and a row that is
   * read before it, which may yet be rolled back, is never stored.
   */
  transaction<T>(work: () => Promise<T>): Promise<T> {
    return withCacheTransaction(async () => {
      const connection = await this.pool.getConnection();
      try {
        await connection.beginTransaction();
        const result = await this.transactions.run(connection, work);
        await connection.commit();
        return result;
      } catch (error) {
        await connection.rollback().catch(() => connection.destroy());
        throw error;
      } finally {
        connection.release();
      }
    });
  }

  close(): Promise<void> {
    return this.pool.end();
  }

  private connection(): Pool | PoolConnection {
    return this.transactions.getStore() ?? this.pool;
  }
}
