import { useDeferStream } from '@graphql-yoga/plugin-defer-stream';
import { GraphQLError, type DocumentNode } from 'graphql';
import { createYoga, type Plugin } from 'graphql-yoga';
import { presentError } from '../../graphql/errors.js';
import { Operation, type Services } from '../../graphql/operation.js';
import { createSchema } from '../../graphql/schema.js';
import type { Caller } from '../authenticate.js';
import type { Call } from '../call.js';
import type { Exchange } from '../exchange.js';
import { extendsExecution, type Extensions } from '../extensions.js';
import type { Gate } from '../gate.js';
import { HttpError } from '../http-error.js';
import { PersistedQueries } from '../persisted-queries.js';
import type { ServerContext } from '../plugins/context.js';
import { useBatches } from '../plugins/use-batches.js';
import { useClientHabits } from '../plugins/use-client-habits.js';
import { useErrorTypes } from '../plugins/use-error-types.js';
import { useLargeResults } from '../plugins/use-large-results.js';
import { useMultipartSubscriptions } from '../plugins/use-multipart-subscriptions.js';
import { useOperations } from '../plugins/use-operations.js';
import { usePackgate } from '../plugins/use-packgate.js';
import { usePersistedQueries } from '../plugins/use-persisted-queries.js';
import { useShapeLimits } from '../plugins/use-shape-limits.js';
import { bodyLimitFor, readBody } from '../read-body.js';
import { createOperationRunner } from '../run-operation.js';
import { sendLargeJson, sendText, write } from '../send.js';
import type { Settings } from '../settings.js';
import { textCache } from '../text-cache.js';
import { KnownQueries } from './known-queries.js';

/** Node sets these itself, and `none` is no encoding. */
const DROPPED_HEADERS = new Set(['connection', 'transfer-encoding', 'content-length', 'content-encoding']);

export interface GraphqlRoute {
  answer(exchange: Exchange, caller: Caller): Promise<void>;
  /** Yoga's answer to an operation of a WebSocket or a REST route. Plugins see it as a POST with that request's headers. */
  ask(call: Call, caller: Caller, body: string): Promise<Response>;
  /** Lets the plugins finish, such as by sending their last spans. */
  close(): Promise<void>;
}

/** Yoga speaks GraphQL over HTTP. Reading and writing the bytes stays here, where limits and backpressure are. */
export function createGraphqlRoute(
  settings: Settings,
  extensions: Extensions,
  services: Services,
  gates: { requests: Gate; subscriptions: Gate },
): GraphqlRoute {
  const { plugins = [], typeDefs, resolvers } = extensions;
  const isExtended = extendsExecution(extensions);
  const schema = createSchema({
    nodeFields: settings.nodeFields,
    fetchesLazily: services.fetchesLazily,
    typeDefs,
    resolvers,
  });
  const run = createOperationRunner(settings, gates.subscriptions);
  const persisted = new PersistedQueries(services.registry.options.resources.queries);
  // Others' code must see every request, and finds Yoga's context in it.
  const knownQueries = isExtended ? undefined : new KnownQueries(schema, run, persisted, settings);
  const yoga = createYoga<ServerContext>({
    schema,
    plugins: [
      useClientHabits(),
      useBatches(settings),
      // For its validation rules. The parts themselves come from src/graphql/execution.
      useDeferStream(),
      // After that, as it replaces one of those rules.
      useShapeLimits(settings),
      useOperations(run),
      useMultipartSubscriptions(),
      // After our executor, so that they can wrap it.
      ...(isExtended ? [usePackgate(schema), ...(plugins as Plugin[])] : []),
      usePersistedQueries(persisted),
      // After every plugin that reads the result, as it takes the result away.
      useLargeResults(),
      useErrorTypes(),
    ],
    maskedErrors: {
      maskError: (error) =>
        error instanceof HttpError ? asGraphqlError(error) : presentError(error, services.onUnexpected),
    },
    parserAndValidationCache: { documentCache: textCache<DocumentNode>(), errorCache: textCache<Error>() },
    batching: { limit: settings.maxBatchSize },
    maxRequestBodySize: false,
    multipart: false,
    graphiql: false,
    landingPage: false,
    cors: false,
    logging: false,
  });

  const contextOf = <Kind extends Call>(exchange: Kind, caller: Caller): ServerContext & { exchange: Kind } => ({
    exchange,
    caller,
    isExtended,
    operation: new Operation(services, caller, exchange.signal, exchange),
  });
  const askYoga = async (context: ServerContext, search: string, init: RequestInit): Promise<Response> => {
    const { request, accepted } = context.exchange;
    const headers = Object.assign(
      {},
      request.headers as Record<string, string>,
      { accept: accepted.header },
      init.headers,
    );
    return yoga.handle(new yoga.fetchAPI.Request(`http://localhost/graphql${search}`, { ...init, headers }), context);
  };
  const ask: GraphqlRoute['ask'] = (call, caller, body) =>
    askYoga(contextOf(call, caller), '', { method: 'POST', headers: { 'content-type': 'application/json' }, body });

  const answer: GraphqlRoute['answer'] = async (exchange, caller) => {
    const { request, response } = exchange;
    // The body comes first, so that a slow sender holds no place among the running requests.
    const body = request.method === 'POST' ? await readBody(exchange, bodyLimitFor(caller, settings)) : undefined;
    await gates.requests.enter(exchange);
    const context = contextOf(exchange, caller);
    if (body !== undefined && (await knownQueries?.answer(body, context))) return;

    const reply = await askYoga(context, exchange.search, { method: request.method, body });

    const headers: Record<string, string> = { 'cache-control': 'no-store' };
    reply.headers.forEach((value, name) => {
      if (!DROPPED_HEADERS.has(name.toLowerCase())) headers[name.toLowerCase()] = value;
    });
    if (reply.status === 200) knownQueries?.learn(exchange, headers);
    if (exchange.largeResult !== undefined) return sendLargeJson(exchange, headers, exchange.largeResult, settings);
    if (!reply.body || !/^(?:multipart\/mixed|text\/event-stream)/.test(headers['content-type'] ?? '')) {
      await sendText(exchange, reply.status, headers, await reply.text(), settings);
      return;
    }
    // Otherwise nginx holds the parts back.
    response.writeHead(reply.status, { ...headers, 'x-accel-buffering': 'no' });
    for await (const chunk of reply.body) await write(exchange, chunk);
    response.end();
  };
  return { answer, ask, close: async () => yoga.dispose() };
}

function asGraphqlError({ message, code, status, headers }: HttpError): GraphQLError {
  return new GraphQLError(message, {
    extensions: { code, http: { status, headers: headers as Record<string, string> } },
  });
}
