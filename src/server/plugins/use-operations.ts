import type { ExecutionArgs } from 'graphql';
import type { Plugin } from 'graphql-yoga';
import type { OperationResult, ResultPart } from '../../graphql/execution/execute-operation.js';
import { pickOperation } from '../../graphql/execution/request.js';
import { noteErrors, type OperationRunner } from '../run-operation.js';
import { ownContext } from './context.js';

/** Puts our executor, with its limits, in place of Yoga's own. */
export function useOperations(run: OperationRunner): Plugin {
  async function execute(args: ExecutionArgs): Promise<OperationResult> {
    const { schema, document, variableValues, rootValue } = args;
    const context = ownContext(args.contextValue);
    context.exchange.document = document;
    const definition = pickOperation(document, args.operationName);
    return run({ schema, document, definition, variableValues, rootValue }, context);
  }

  return {
    onExecute: ({ setExecuteFn }) => setExecuteFn(execute),
    onSubscribe: ({ setSubscribeFn }) => setSubscribeFn(execute),
    onResultProcess({ result, serverContext }) {
      if (Symbol.asyncIterator in result) return;
      for (const one of [result].flat()) noteErrors(ownContext(serverContext).exchange, one as ResultPart);
    },
  };
}
