import { GraphQLError, type DocumentNode } from 'graphql';
import type { Plugin } from 'graphql-yoga';
import { shapeOf } from '../../graphql/execution/parse-within-limits.js';
import { Batch } from '../batch.js';
import { HttpError } from '../http-error.js';
import type { Settings } from '../settings.js';
import { ownContext } from './context.js';

/** Yoga would start all operations of a batch at once, each with limits of its own. */
export function useBatches(settings: Settings): Plugin {
  const { maxBatchSize } = settings;
  return {
    onRequestParse: ({ serverContext }) => ({
      onRequestParseDone({ requestParserResult: all }) {
        if (!Array.isArray(all)) return;
        if (all.length > maxBatchSize)
          throw new HttpError(
            413,
            'LIMIT_EXCEEDED',
            `The batch has ${all.length} operations, over the limit of ${maxBatchSize}.`,
          );
        if (all.length === 0 || all.some((one: unknown) => typeof one !== 'object' || !one || Array.isArray(one)))
          throw new HttpError(400, 'BAD_USER_INPUT', 'A batch is a list of one or more objects, each with a `query`.');
        const { exchange, operation } = ownContext(serverContext);
        exchange.batch = new Batch(operation, settings);
      },
    }),
    instrumentation: {
      operation({ context }, run) {
        const { batch } = ownContext(context).exchange;
        return batch ? batch.inTurn(run) : run();
      },
    },
    onParse({ context }) {
      const { batch } = ownContext(context).exchange;
      if (!batch) return undefined;
      if (batch.refusal) throw batch.refusal;
      return ({ result }: { result: DocumentNode | Error | null }) => {
        if (result instanceof GraphQLError && result.extensions.code === 'LIMIT_EXCEEDED') batch.refusal = result;
        else if (result && !(result instanceof Error)) batch.claim(shapeOf(result, settings));
      };
    },
  };
}
