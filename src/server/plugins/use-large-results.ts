import type { ExecutionResult } from 'graphql';
import { processRegularResult, type Plugin } from 'graphql-yoga';
import type { ServerContext } from './context.js';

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
      const { exchange } = serverContext as unknown as ServerContext;
      if (!exchange.isLarge || resultProcessor !== processRegularResult || isBodyRead || speaksToYoga(result)) return;
      exchange.largeResult = result;
      payload.setResult({ data: {} });
    },
  };
}

/** A plugin can have a result set the status and headers, or say how it is written. */
function speaksToYoga(result: object): boolean {
  const { extensions, errors = [] } = result as ExecutionResult;
  return 'stringify' in result || [{ extensions }, ...errors].some((holder) => holder.extensions?.http !== undefined);
}
