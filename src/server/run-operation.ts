import { GraphQLError, OperationTypeNode } from 'graphql';
import { Cancellation, refusal, REQUEST_ERROR_STATUS } from '../graphql/errors.js';
import { estimate } from '../graphql/execution/estimate.js';
import { executeOperation, type OperationResult, type ResultPart } from '../graphql/execution/execute-operation.js';
import type { OperationRequest } from '../graphql/execution/request.js';
import { readAccept } from './accept.js';
import type { Exchange } from './exchange.js';
import type { Gate } from './gate.js';
import { HttpError } from './http-error.js';
import { bodyTooLarge } from './read-body.js';
import type { Settings } from './settings.js';
import type { ServerContext } from './plugins/context.js';

/** About what `JSON.stringify` writes in one turn. */
const LARGEST_WHOLE_RESULT = 2 * 1024 * 1024;

/** A timer cannot wait longer. */
const LONGEST_TIMER_MILLISECONDS = 2 ** 31 - 1;

/** It throws only to refuse a request, before any work is done. */
export type OperationRunner = (request: OperationRequest, context: ServerContext) => Promise<OperationResult>;

/** Runs valid operations under their cost and time limits. */
export function createOperationRunner(settings: Settings, subscriptions: Gate): OperationRunner {
  return async (request, context) => {
    const { exchange, caller, operation } = context;
    const { definition } = request;
    exchange.operationType = definition.operation;
    exchange.operationName = definition.name?.value.slice(0, 100);
    refuseUnfit(exchange, request, settings);

    const expectProgress = (): void => exchange.setIdleDeadline(settings.idleTimeout);
    if (definition.operation !== OperationTypeNode.SUBSCRIPTION) {
      const isMutation = definition.operation === OperationTypeNode.MUTATION;
      exchange.setDeadline(
        isMutation ? settings.mutationTimeout : settings.timeout,
        `The ${definition.operation} was stopped after`,
      );
      const result = await executeOperation(request, context);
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
    if (caller.expiresAt !== undefined) cancelAt(exchange, caller.expiresAt);
    return Symbol.asyncIterator in result
      ? observed(result, exchange, expectProgress, () => exchange.clearDeadline())
      : result;
  };
}

/** Everything that can be refused before any work is done. */
function refuseUnfit(
  { request: { headers, method }, bodySize }: Exchange,
  request: OperationRequest,
  { maxCost, maxBodySize }: Settings,
): void {
  const { definition } = request;
  if (bodySize > maxBodySize && definition.operation !== OperationTypeNode.MUTATION) throw bodyTooLarge(maxBodySize);
  // Any web page can make a browser post a form, but only a page that CORS admits can post JSON.
  if (
    definition.operation === OperationTypeNode.MUTATION &&
    !(method === 'POST' && /^application\/json\s*(?:;|$)/i.test(headers['content-type'] ?? ''))
  ) {
    throw new HttpError(403, 'FORBIDDEN', 'A mutation must be sent by POST, as application/json.');
  }
  const { cost, hasParts } = estimate(request);
  if (cost > maxCost)
    throw refusal(
      'LIMIT_EXCEEDED',
      `The query may ask for ${cost} values, over the cost limit of ${maxCost}. Use smaller pages.`,
    );
  const accepted = readAccept(headers.accept);
  if (definition.operation === OperationTypeNode.SUBSCRIPTION) {
    if (hasParts) throw refusal('BAD_USER_INPUT', 'A subscription cannot use @defer or @stream.');
    if (!accepted.events)
      throw new HttpError(406, 'BAD_USER_INPUT', 'A subscription needs "Accept: text/event-stream".');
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
  exchange: Exchange,
  onReady: () => void,
  onTaken: () => void,
): AsyncGenerator<ResultPart, void> {
  exchange.hasParts = true;
  for await (const part of parts) {
    noteErrors(exchange, part);
    onReady();
    yield part;
    onTaken();
  }
}

export function noteErrors({ errorCodes }: Exchange, part: ResultPart): void {
  for (const { errors = [] } of [part, ...(part.incremental ?? [])]) {
    for (const error of errors)
      if (error instanceof GraphQLError && typeof error.extensions.code === 'string')
        errorCodes.add(error.extensions.code);
  }
}

function cancelAt(exchange: Exchange, time: number): void {
  if (exchange.signal.aborted) return;
  const expire = (): void => exchange.cancel(new Cancellation('UNAUTHENTICATED', 'The token has expired.'));
  const timer = setTimeout(expire, Math.min(time - Date.now(), LONGEST_TIMER_MILLISECONDS));
  exchange.signal.addEventListener('abort', () => clearTimeout(timer));
}
