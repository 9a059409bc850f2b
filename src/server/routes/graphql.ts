import { useDeferStream } from '@graphql-yoga/plugin-defer-stream';
import { GraphQLError, type DocumentNode } from 'graphql';
import { createYoga } from 'graphql-yoga';
import { presentError } from '../../graphql/errors.js';
import type { Services } from '../../graphql/operation.js';
import { createSchema } from '../../graphql/schema.js';
import { readAccept } from '../accept.js';
import type { Caller } from '../authenticate.js';
import type { Exchange } from '../exchange.js';
import type { Gate } from '../gate.js';
import { HttpError } from '../http-error.js';
import type { ServerContext } from '../plugins/context.js';
import { useClientHabits } from '../plugins/use-client-habits.js';
import { useLargeResults } from '../plugins/use-large-results.js';
import { useOperations } from '../plugins/use-operations.js';
import { useShapeLimits } from '../plugins/use-shape-limits.js';
import { readBody } from '../read-body.js';
import { createOperationRunner } from '../run-operation.js';
import { sendLargeJson, sendText, write } from '../send.js';
import type { Settings } from '../settings.js';
import { textCache } from '../text-cache.js';
import { KnownQueries } from './known-queries.js';

/** Node sets these itself, and `none` is no encoding. */
const DROPPED_HEADERS = new Set(['connection', 'transfer-encoding', 'content-length', 'content-encoding']);

export type GraphqlRoute = (exchange: Exchange, caller: Caller) => Promise<void>;

/** Yoga speaks GraphQL over HTTP. Reading and writing the bytes stays here, where limits and backpressure are. */
export function createGraphqlRoute(
  settings: Settings,
  services: Services,
  gates: { requests: Gate; subscriptions: Gate },
): GraphqlRoute {
  const schema = createSchema(settings);
  const run = createOperationRunner(settings, services, gates.subscriptions);
  const knownQueries = new KnownQueries(schema, run, settings);
  const yoga = createYoga<ServerContext>({
    schema,
    plugins: [
      useClientHabits(),
      // Before anything is validated or run.
      useShapeLimits(settings),
      // For its validation rules. The parts themselves come from src/graphql/execution.
      useDeferStream(),
      useOperations(run),
      // Last, as it takes the result away.
      useLargeResults(),
    ],
    maskedErrors: {
      maskError: (error) =>
        error instanceof HttpError ? asGraphqlError(error) : presentError(error, services.onUnexpected),
    },
    parserAndValidationCache: { documentCache: textCache<DocumentNode>(), errorCache: textCache<Error>() },
    maxRequestBodySize: false,
    multipart: false,
    graphiql: false,
    landingPage: false,
    cors: false,
    logging: false,
  });

  return async (exchange, caller) => {
    const { request, response } = exchange;
    // The body comes first, so that a slow sender holds no place among the running requests.
    const body = request.method === 'POST' ? await readBody(exchange, settings.maxBodySize) : undefined;
    await gates.requests.enter(exchange);
    if (body !== undefined && (await knownQueries.answer(body, { exchange, caller }))) return;

    const { header: accept } = readAccept(request.headers.accept);
    const init = {
      method: request.method,
      headers: Object.assign({}, request.headers as Record<string, string>, { accept }),
      body,
    };
    const answer = await yoga.handle(new yoga.fetchAPI.Request(`http://localhost/graphql${exchange.search}`, init), {
      exchange,
      caller,
    });

    const headers: Record<string, string> = { 'cache-control': 'no-store' };
    answer.headers.forEach((value, name) => {
      if (!DROPPED_HEADERS.has(name.toLowerCase())) headers[name.toLowerCase()] = value;
    });
    if (answer.status === 200) knownQueries.learn(exchange, headers);
    if (exchange.largeResult !== undefined) return sendLargeJson(exchange, headers, exchange.largeResult, settings);
    if (!answer.body || !/^(?:multipart\/mixed|text\/event-stream)/.test(headers['content-type'] ?? '')) {
      await sendText(exchange, answer.status, headers, await answer.text(), settings);
      return;
    }
    // Otherwise nginx holds the parts back.
    response.writeHead(answer.status, { ...headers, 'x-accel-buffering': 'no' });
    for await (const chunk of answer.body) await write(exchange, chunk);
    response.end();
  };
}

function asGraphqlError({ message, code, status, headers }: HttpError): GraphQLError {
  return new GraphQLError(message, {
    extensions: { code, http: { status, headers: headers as Record<string, string> } },
  });
}
