import { processRegularResult, type Plugin } from 'graphql-yoga';
import type { ServerContext } from './context.js';

/** Yoga would turn a large answer into text in one go. It gets an empty one to make the headers for instead. */
export function useLargeResults(): Plugin {
  return {
    onResultProcess(payload) {
      const { result, resultProcessor, serverContext } = payload;
      const { exchange } = serverContext as unknown as ServerContext;
      if (!exchange.isLarge || resultProcessor !== processRegularResult) return;
      exchange.largeResult = result;
      payload.setResult({ data: {} });
    },
  };
}
