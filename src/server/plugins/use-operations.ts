import type { ExecutionArgs } from 'graphql';
import type { Plugin } from 'graphql-yoga';
import type { OperationResult, ResultPart } from '../../graphql/execution/execute-operation.js';
import { noteErrors, type OperationRunner } from '../run-operation.js';
import type { ServerContext } from './context.js';

/** Puts our executor, with its limits, in place of Yoga's own. */
export function useOperations(run: OperationRunner): Plugin {
  function execute({
    schema,
    document,
    variableValues,
    operationName,
    contextValue,
  }: ExecutionArgs): Promise<OperationResult> {
    const context = contextValue as ServerContext;
    context.exchange.document = document;
    return run({ schema, document, variableValues, operationName }, context);
  }

  return {
    onExecute: ({ setExecuteFn }) => setExecuteFn(execute),
    onSubscribe: ({ setSubscribeFn }) => setSubscribeFn(execute),
    onResultProcess({ result, serverContext }) {
      if (Array.isArray(result) || Symbol.asyncIterator in result) return;
      noteErrors((serverContext as unknown as ServerContext).exchange, result as ResultPart);
    },
  };
}
