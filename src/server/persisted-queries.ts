import { createHash } from 'node:crypto';
import { GraphQLError } from 'graphql';
import type { CachePool, CacheTable } from '../git/runtime/cache.js';

/**
 * Apollo's automatic persisted queries: a client sends a query's SHA-256, and its text only when told that this is
 * unknown. Yoga's plugin for them cannot be installed beside the version of @graphql-tools/utils that the schema needs.
 */
export class PersistedQueries {
  readonly #texts: CacheTable<string, string>;

  constructor(pool: CachePool) {
    this.#texts = pool.table();
  }

  /** The `query` that a request stands for. One that comes with its hash is kept. */
  resolve(query: unknown, extensions: unknown): unknown {
    const persisted: unknown = Reflect.get(Object(extensions) as object, 'persistedQuery');
    if (persisted == null) return query;
    const { version, sha256Hash } = persisted as Record<string, unknown>;
    if (version !== 1 || typeof sha256Hash !== 'string')
      throw failure(400, 'BAD_REQUEST', '`persistedQuery` needs `version: 1` and a `sha256Hash`.');
    const hash = sha256Hash.toLowerCase();

    // A WebSocket's message must have a query, so there it is empty.
    if (query == null || query === '') {
      const text = this.#texts.get(hash);
      // Clients go by these words, and some take a status of 400 to mean that the server has no such feature.
      if (text === undefined) throw failure(200, 'PERSISTED_QUERY_NOT_FOUND', 'PersistedQueryNotFound');
      return text;
    }
    if (typeof query !== 'string') return query;
    const actual = createHash('sha256').update(query).digest('hex');
    if (actual !== hash)
      throw failure(400, 'PERSISTED_QUERY_MISMATCH', '`sha256Hash` is not the SHA-256 of the query.');
    return this.#texts.set(actual, query, 2 * (actual.length + query.length));
  }
}

function failure(status: number, code: string, message: string): GraphQLError {
  return new GraphQLError(message, { extensions: { code, http: { status } } });
}
