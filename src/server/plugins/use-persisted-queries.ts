import type { Plugin } from 'graphql-yoga';
import type { PersistedQueries } from '../persisted-queries.js';

/** It comes after others' plugins, which may keep persisted operations of their own under the same extension. */
export function usePersistedQueries(queries: PersistedQueries): Plugin {
  return {
    onParams({ params, setParams }) {
      const query = queries.resolve(params.query, params.extensions) as string | undefined;
      if (query !== params.query) setParams({ ...params, query });
    },
  };
}
