import { execute, isIncrementalResults } from '@graphql-tools/executor';
import type { DocumentNode, ExecutionResult, GraphQLError, GraphQLSchema } from 'graphql';
import type { Operation } from '../operation.js';
import { ListStreams, type ResponsePath } from './list-streams.js';

export interface OperationRequest {
  readonly schema: GraphQLSchema;
  readonly document: DocumentNode;
  readonly variableValues?: Readonly<Record<string, unknown>> | null | undefined;
  readonly operationName?: string | null | undefined;
}

/** One piece of a later part of an answer: a deferred fragment's `data`, or more `items` of a list. */
export interface Increment {
  readonly path?: ResponsePath;
  readonly label?: string | undefined;
  readonly data?: unknown;
  readonly items?: readonly unknown[] | null;
  readonly errors?: readonly GraphQLError[] | undefined;
}

export interface Execution {
  readonly initial: ExecutionResult;
  /** What the executor itself has put off: deferred fragments, and the streamed lists that are plain arrays. */
  readonly deferred: AsyncGenerator<{ readonly incremental?: readonly Increment[] }, void> | undefined;
  readonly streams: ListStreams;
}

export async function runExecutor(
  request: OperationRequest,
  operation: Operation,
  rootValue?: unknown,
): Promise<Execution> {
  const streams = new ListStreams();
  const result = await execute({ ...request, rootValue, contextValue: { operation, streams } });
  if (!isIncrementalResults(result)) return { initial: result as ExecutionResult, deferred: undefined, streams };
  return {
    initial: result.initialResult as ExecutionResult,
    deferred: result.subsequentResults as Execution['deferred'],
    streams,
  };
}
