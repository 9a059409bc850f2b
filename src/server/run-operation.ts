import { GraphQLError, OperationTypeNode, type OperationDefinitionNode } from 'graphql';
import { Cancellation, refusal, REQUEST_ERROR_STATUS } from '../graphql/errors.js';
import { estimate } from '../graphql/execution/estimate.js';
import { executeOperation, type OperationResult, type ResultPart } from '../graphql/execution/execute-operation.js';
import { ById } from '../graphql/execution/part-formats.js';
import type { OperationRequest } from '../graphql/execution/request.js';
import { CLIENT_GONE, type Call } from './call.js';
import type { Gate } from './gate.js';
import { HttpError } from './http-error.js';
import { bodyTooLarge } from './read-body.js';
import type { Settings } from './settings.js';
import type { ServerContext } from './plugins/context.js';

/** About what `JSON.stringify` writes in one turn. */
const LARGEST_WHOLE_RESULT = 2 * 1024 * 1024;

const TOKEN_EXPIRED = new Cancellation('UNAUTHENTICATED', 'The token has expired.');

/** It throws only to refuse a request, before any work is done. */
export type OperationRunner = (request: OperationRequest, context: ServerContext) => Promise<OperationResult>;

/** Runs valid operations under their cost and time limits. */
export function createOperationRunner(settings: Settings, subscriptions: Gate): OperationRunner {
  return async (request, context) => {
    const { exchange, caller, operation } = context;
    const { definition } = request;
    noteOperation(exchange, definition);
    refuseUnfit(exchange, request, settings);

    const expectProgress = (): void => exchange.setIdleDeadline(settings.idleTimeout);
    if (definition.operation !== OperationTypeNode.SUBSCRIPTION) {
      const [type, startedAt] = [definition.operation, performance.now()];
      const { batch, accepted, seconds } = exchange;
      const limit = type === OperationTypeNode.MUTATION ? settings.mutationTimeout : settings.timeout;
      exchange.setDeadline(limit, `The ${batch ? 'batch' : type} was stopped after`, seconds[type]);
      exchange.onBegun?.();
      const result = await executeOperation(
        accepted.partsById ? { partFormat: new ById(), ...request } : request,
        context,
      );
      seconds[type] += (performance.now() - startedAt) / 1000;
      if (Symbol.asyncIterator in result) return observed(result, exchange, expectProgress, expectProgress);
      // With no data it has not started, which is the request's fault.
      if (!('data' in result)) for (const error of result.errors ?? []) error.extensions.http = REQUEST_ERROR_STATUS;
      exchange.isLarge = operation.claimedSize > LARGEST_WHOLE_RESULT;
      return result;
    }

    exchange.hasParts = true;
    await subscriptions.enter(exchange);
    const result = await executeOperation(request, context, expectProgress);
    exchange.clearDeadline();
    if (caller.expiresAt !== undefined) exchange.at(caller.expiresAt, () => exchange.cancel(TOKEN_EXPIRED));
    return Symbol.asyncIterator in result
      ? observed(result, exchange, expectProgress, () => exchange.clearDeadline())
      : result;
  };
}

/** A batch is logged under all its names, and as a mutation if it has one. */
function noteOperation(call: Call, { operation, name }: OperationDefinitionNode): void {
  if (call.operationType !== OperationTypeNode.MUTATION) call.operationType = operation;
  const earlier = call.batch && call.operationName ? `${call.operationName},` : '';
  if (name) call.operationName = (earlier + name.value).slice(0, 100);
}

/** Everything that can be refused before any work is done. */
function refuseUnfit(
  { accepted, mayBeForged, bodySize, batch }: Call,
  request: OperationRequest,
  { maxCost, maxBodySize }: Settings,
): void {
  const { definition } = request;
  if (bodySize > maxBodySize && definition.operation !== OperationTypeNode.MUTATION) throw bodyTooLarge(maxBodySize);
  if (definition.operation === OperationTypeNode.MUTATION && mayBeForged)
    throw new HttpError(403, 'FORBIDDEN', 'A mutation must be sent by POST, as application/json.');
  const { cost, hasParts } = estimate(request);
  if (cost > maxCost)
    throw refusal(
      'LIMIT_EXCEEDED',
      `The query may ask for ${cost} values, over the cost limit of ${maxCost}. Use smaller pages.`,
    );
  if (batch && (hasParts || definition.operation === OperationTypeNode.SUBSCRIPTION))
    throw refusal('BAD_USER_INPUT', 'A subscription, or an operation with @defer or @stream, cannot be in a batch.');
  batch?.claim({ cost });
  if (definition.operation === OperationTypeNode.SUBSCRIPTION) {
    if (hasParts) throw refusal('BAD_USER_INPUT', 'A subscription cannot use @defer or @stream.');
    if (!accepted.events && !accepted.multipartSubscription)
      throw new HttpError(
        406,
        'BAD_USER_INPUT',
        'A subscription needs "Accept: text/event-stream", "Accept: multipart/mixed;subscriptionSpec=1.0" or a WebSocket.',
      );
  } else if (hasParts && !accepted.multipart && !accepted.events) {
    throw new HttpError(
      406,
      'BAD_USER_INPUT',
      '@defer and @stream need "Accept: multipart/mixed" or "Accept: text/event-stream".',
    );
  }
}

/** Tells when each part is ready and when the client has taken it. */
async function* observed(
  parts: AsyncGenerator<ResultPart, void>,
  exchange: Call,
  onReady: () => void,
  onTaken: () => void,
): AsyncGenerator<ResultPart, void> {
  exchange.hasParts = true;
  for await (const part of parts) {
    // Leaving is how a client ends a subscription.
    if (exchange.signal.reason !== CLIENT_GONE) noteErrors(exchange, part);
    onReady();
    yield part;
    onTaken();
  }
}

export function noteErrors({ errorCodes }: Call, part: ResultPart): void {
  for (const { errors = [] } of [part, ...(part.incremental ?? []), ...(part.completed ?? [])]) {
    for (const error of errors)
      if (error instanceof GraphQLError && typeof error.extensions.code === 'string')
        errorCodes.add(error.extensions.code);
  }
}
