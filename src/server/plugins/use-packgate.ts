import type { GraphQLSchema } from 'graphql';
import type { Plugin } from 'graphql-yoga';
import { createPackgate } from '../../graphql/extension/create-packgate.js';
import { ownContext } from './context.js';

/** Gives extensions `context.packgate`. It selects from `schema` as it was before any plugin replaced it. */
export function usePackgate(schema: GraphQLSchema): Plugin {
  return {
    onEnveloped({ context }) {
      const own = ownContext(context);
      Object.assign(own, { packgate: createPackgate(schema, own, own.caller.user) });
    },
  };
}
