import { createSourceEventStream, GraphQLError, OperationTypeNode } from 'graphql';
import { presentError } from '../errors.js';
import { Operation, type Context } from '../operation.js';
import { itemsUntilCancelled } from '../unless-cancelled.js';
import { collectFields } from './collect-fields.js';
import { executeRoot } from './execute-root.js';
import { errorsOf, hasLaterParts, laterOf, laterParts } from './later-parts.js';
import { BY_PATH, type PartFormat, type ResultPart } from './part-formats.js';
import { Part } from './part.js';
import { fragmentsOf, type OperationRequest } from './request.js';

export type { ResultPart };

export type OperationResult = ResultPart | AsyncGenerator<ResultPart, void>;

/** Runs a valid operation, with its errors as callers are to see them. `onEvent` marks the start of each event's work. */
export async function executeOperation(
  request: OperationRequest,
  context: Context,
  onEvent?: () => void,
): Promise<OperationResult> {
  const { operation } = context;
  if (request.definition.operation === OperationTypeNode.SUBSCRIPTION) {
    if (selectsNothing(request)) return resultOf([new GraphQLError('A subscription must select a field.')], operation);
    const operationName = request.definition.name?.value;
    const source = await createSourceEventStream({ operationName, contextValue: context, ...request });
    return Symbol.asyncIterator in source
      ? events(source, request, context, onEvent)
      : withPresentedErrors(source, operation);
  }
  const first = await executeRoot(request, context);
  return first instanceof Part && hasLaterParts(first)
    ? inParts(first, request.partFormat ?? BY_PATH, context)
    : resultOf(first, operation);
}

/** Validation lets a skipped root field pass, and graphql-js then fails on it. It admits no variable there. */
function selectsNothing({ schema, document, definition: operation }: OperationRequest): boolean {
  const type = schema.getSubscriptionType();
  const fragments = Object.fromEntries(fragmentsOf(document));
  const info = { schema, fragments, operation, rootValue: undefined, variableValues: {} };
  return !type || collectFields(info, type, [operation.selectionSet]).fields.size === 0;
}

async function* inParts(first: Part, format: PartFormat, context: Context): AsyncGenerator<ResultPart, void> {
  const { operation } = context;
  const later = laterOf(first);
  yield { ...resultOf(first, operation), ...format.announce(later), hasNext: true };
  operation.releaseClaims();
  for await (const deliveries of laterParts(later, context)) {
    const part = format.deliver(deliveries.map((delivery) => withPresentedErrors(delivery, operation)));
    if (!part) continue;
    yield { ...part, hasNext: true };
    operation.releaseClaims();
  }
  yield { hasNext: false };
}

/** Each event is an operation of its own, which sees the repository as it is by then. */
async function* events(
  source: AsyncIterable<unknown>,
  request: OperationRequest,
  context: Context,
  onEvent?: () => void,
): AsyncGenerator<ResultPart, void> {
  const { services, access, signal, visit, pacer } = context.operation;
  try {
    for await (const event of context.isExtended ? itemsUntilCancelled(source, signal) : source) {
      onEvent?.();
      context.operation = new Operation(services, access, signal, visit);
      yield resultOf(await executeRoot({ ...request, rootValue: event }, context), context.operation);
      if (pacer.isDue()) await pacer.pause();
    }
  } catch (error) {
    yield { errors: [presentError(error, services.onUnexpected)] };
  }
}

function resultOf(outcome: Part | readonly GraphQLError[], operation: Operation): ResultPart {
  if (!(outcome instanceof Part)) return withPresentedErrors({ errors: outcome }, operation);
  const [data, errors] = [outcome.value as ResultPart['data'], errorsOf(outcome, operation)];
  return errors ? withPresentedErrors({ data, errors }, operation) : { data };
}

function withPresentedErrors<T extends { readonly errors?: readonly GraphQLError[] | undefined }>(
  result: T,
  { services, signal }: Operation,
): T {
  if (!result.errors) return result;
  // A cancellation fails every field that was still waiting, and saying so once is enough.
  const isCancellation = (error: GraphQLError): boolean =>
    signal?.aborted === true && error.message === (signal.reason as Error).message;
  const first = result.errors.find(isCancellation);
  const errors = result.errors.filter((error) => error === first || !isCancellation(error));
  return { ...result, errors: errors.map((error) => presentError(error, services.onUnexpected)) };
}
