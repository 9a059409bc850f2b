import { GraphQLError, type ExecutionResult } from 'graphql';
import { processRegularResult, type Plugin } from 'graphql-yoga';
import { withType } from '../../graphql/errors.js';
import { ownContext } from './context.js';

/** Yoga would turn a large answer into text in one go. It gets an empty one to make the headers for instead. */
export function useLargeResults(): Plugin {
  let isBodyRead = false;
  return {
    onPluginInit({ plugins }) {
      // Yoga leaves `false` for each plugin of its own that is turned off.
      isBodyRead = plugins.filter(Boolean).some((plugin) => 'onResponse' in plugin);
    },
    onResultProcess(payload) {
      const { result, resultProcessor, serverContext } = payload;
      const { exchange } = ownContext(serverContext);
      if (!exchange.isLarge || resultProcessor !== processRegularResult || isBodyRead) return;
      const written = Array.isArray(result) ? result.map(withoutStatus) : result;
      if ([written].flat().some(speaksToYoga)) return;
      exchange.largeResult = written;
      payload.setResult({ data: {} });
    },
  };
}

/** A plugin can have a result set the status and headers, or say how it is written. */
function speaksToYoga(result: object): boolean {
  const { extensions, errors = [] } = result as ExecutionResult;
  return 'stringify' in result || [{ extensions }, ...errors].some((holder) => holder.extensions?.http !== undefined);
}

/** In a batch, an operation that is refused has no say in the status. */
function withoutStatus(result: ExecutionResult): ExecutionResult {
  const errors = result.errors?.map(({ message, nodes, source, positions, path, extensions }) =>
    withType(
      new GraphQLError(message, { nodes, source, positions, path, extensions: { ...extensions, http: undefined } }),
    ),
  );
  return { ...result, errors };
}
