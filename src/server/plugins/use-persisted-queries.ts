import type { Plugin } from 'graphql-yoga';
import type { PersistedQueries } from '../persisted-queries.js';
import { ownContext } from './context.js';

/** It comes after others' plugins, which may keep persisted operations of their own under the same extension. */
export function usePersistedQueries(queries: PersistedQueries): Plugin {
  return {
    onParams({ params, setParams, context }) {
      const query = queries.resolve(params.query, params.extensions) as string | undefined;
      if (query === params.query) return;
      // Otherwise a small batch of hashes could have far more text parsed than a body may hold.
      ownContext(context).exchange.batch?.claim({ persistedSize: Buffer.byteLength(query ?? '') });
      setParams({ ...params, query });
    },
  };
}
