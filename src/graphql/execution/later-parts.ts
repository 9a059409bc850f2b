import { GraphQLError, GraphQLSchema, Kind, locatedError, OperationTypeNode, type GraphQLObjectType } from 'graphql';
import { memoizeFor } from '../../git/support/memoize.js';
import { mapItems } from '../maybe-promise.js';
import type { Operation } from '../operation.js';
import { interleave } from './interleave.js';
import { STREAM_BATCH_SIZE, type ListStream, type ResponsePath } from './list-streams.js';
import { runExecutor, type Execution, type Increment, type OperationRequest } from './run-executor.js';

type Parts = AsyncGenerator<readonly Increment[], void>;

/** What all executions behind one answer share. */
interface Answer {
  readonly operation: Operation;
  readonly variableValues: OperationRequest['variableValues'];
}

/** Everything that follows an execution's initial result. Nothing of a list is read before it is asked for. */
export async function* laterParts({ initial, deferred, streams }: Execution, answer: Answer): Parts {
  const partsOfListsIn = (data: unknown, path: ResponsePath): Parts[] =>
    streams.takeDelivered(data, path).map((stream) => listParts(stream, answer));
  const sources = partsOfListsIn(initial.data, []);
  async function* deferredParts(): Parts {
    for await (const { incremental = [] } of deferred ?? []) {
      if (incremental.length > 0) yield incremental;
      for (const { data, items, path = [] } of incremental) sources.push(...partsOfListsIn(data ?? items?.[0], path));
    }
  }
  if (deferred) sources.unshift(deferredParts());
  try {
    yield* interleave(sources);
  } finally {
    await streams.close();
  }
}

/** Each batch is executed as a query of its own, whose only field is the list. */
async function* listParts(stream: ListStream, answer: Answer): Parts {
  const { operation, variableValues } = answer;
  const { info, label } = stream;
  const request = { ...batchQuery(stream), variableValues };
  let index = stream.initialCount;
  const rebase = ([, offset = 0, ...rest]: ResponsePath = []): ResponsePath => [
    ...stream.path,
    index + Number(offset),
    ...rest,
  ];
  const rebaseErrors = (errors: Increment['errors']): Increment['errors'] =>
    errors?.map(
      (error) =>
        new GraphQLError(error.message, { nodes: error.nodes, path: rebase(error.path), originalError: error }),
    );

  // Batches start small, so that the first item comes soon, and shrink if their content does not fit in one part.
  let size = 1;
  let queued: (() => unknown)[] | undefined = [];
  try {
    for (;;) {
      if (operation.pacer.isDue()) await operation.pacer.pause();
      operation.signal?.throwIfAborted();
      if (queued.length === 0) queued = await stream.take(STREAM_BATCH_SIZE);
      if (!queued) return;
      const batch = queued.slice(0, size);
      const { overflows } = operation;
      const execution = await runExecutor(request, operation, {
        [info.fieldName]: mapItems(batch, (toNode) => toNode()),
      });
      const { data, errors } = execution.initial;
      // An item that fails where null is not allowed ends the list, but the items before it are still owed.
      if (batch.length > 1 && (operation.overflows > overflows || !data)) {
        operation.releaseClaims();
        await execution.streams.close();
        size = Math.ceil(batch.length / 4);
        continue;
      }

      const items = (data?.[info.path.key] ?? null) as unknown[] | null;
      yield [{ items, path: rebase(), label, errors: rebaseErrors(errors) }];
      if (!items) return;
      if (execution.deferred ?? !execution.streams.isEmpty) {
        for await (const part of laterParts(execution, answer)) {
          yield part.map((increment) => ({
            ...increment,
            path: rebase(increment.path),
            errors: rebaseErrors(increment.errors),
          }));
        }
      }
      index += batch.length;
      queued = queued.slice(batch.length);
      size = Math.min(size * 2, STREAM_BATCH_SIZE);
    }
  } catch (error) {
    yield [{ items: null, path: rebase(), label, errors: [locatedError(error, info.fieldNodes, rebase())] }];
  } finally {
    await stream.close();
  }
}

/** The schema with a connection type as its root. */
const schemaRootedAt = memoizeFor((schema: GraphQLSchema) =>
  memoizeFor((root: GraphQLObjectType) => new GraphQLSchema({ ...schema.toConfig(), query: root, assumeValid: true })),
);

function batchQuery({ info }: ListStream): OperationRequest {
  const selections = info.fieldNodes.map((field) => ({ ...field, directives: [] }));
  const query = {
    ...info.operation,
    operation: OperationTypeNode.QUERY,
    selectionSet: { kind: Kind.SELECTION_SET, selections },
  } as const;
  return {
    schema: schemaRootedAt(info.schema)(info.parentType),
    document: { kind: Kind.DOCUMENT, definitions: [query, ...Object.values(info.fragments)] },
  };
}
