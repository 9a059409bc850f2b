import { setMaxListeners } from 'node:events';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { Logger } from 'pino';
import { reserveReadMemory } from '../git/files/windowed-file.js';
import { GitError } from '../git/runtime/errors.js';
import { Cancellation } from '../graphql/errors.js';
import type { Services } from '../graphql/operation.js';
import type { Call } from './call.js';
import { Exchange } from './exchange.js';
import type { Extensions } from './extensions.js';
import { Gate } from './gate.js';
import { HttpError } from './http-error.js';
import { Metrics } from './metrics.js';
import { createRouter, matchRoute } from './router.js';
import { createGraphqlRoute, type GraphqlRoute } from './routes/graphql.js';
import { sendError } from './send.js';
import { createServices } from './services.js';
import { hasAuthentication, type Settings } from './settings.js';
import { asksForWebSocket, declineUpgrade, responseFor } from './sockets/handshake.js';

/** What nginx logs for a client that left before its answer. */
const CLIENT_CLOSED_REQUEST = 499;
const PROBES = new Set(['healthz', 'readyz', 'metrics']);

/** Answers HTTP requests, keeps account of each, and winds them down at the end. */
export class HttpService {
  readonly services: Services;
  readonly metrics: Metrics;
  /** A worker replaces this, to answer for all workers. */
  readMetrics = (): Promise<string> => this.metrics.registry.metrics();
  readonly #graphql: GraphqlRoute;
  readonly #route: (exchange: Exchange) => Promise<void>;
  readonly #running = new Map<Call, Promise<void>>();
  readonly #draining = new AbortController();
  #closing: Promise<void> | undefined;

  constructor(
    private readonly settings: Settings,
    private readonly logger: Logger,
    extensions: Extensions = {},
  ) {
    const { maxConcurrent, maxQueued, maxSubscriptions, maxSockets } = settings;
    const gates = {
      requests: new Gate('running requests', maxConcurrent, maxQueued),
      // Long downloads and subscriptions would otherwise leave no room for queries.
      downloads: new Gate('running downloads', maxConcurrent, maxQueued),
      subscriptions: new Gate('open subscriptions', maxSubscriptions, 0),
      sockets: new Gate('open WebSockets', maxSockets, 0),
    };
    setMaxListeners(0, this.#draining.signal);
    this.services = createServices(settings, logger, hasAuthentication(settings) || !!extensions.authenticate);
    this.#graphql = createGraphqlRoute(settings, extensions, this.services, gates);
    this.metrics = new Metrics(this.services, gates);
    this.#route = createRouter({
      settings,
      extensions,
      services: this.services,
      graphql: this.#graphql,
      gates,
      draining: this.#draining.signal,
      track: (call, work) => this.#track(call, work),
      asHttpError: (error, call) => this.#asHttpError(error, call),
      readMetrics: () => this.readMetrics(),
    });
  }

  /** For a process that does nothing but serve. */
  prepareToListen(): void {
    reserveReadMemory(this.services.registry.options.resources);
  }

  readonly handle = (request: IncomingMessage, response: ServerResponse): void => {
    if (this.#closing) response.shouldKeepAlive = false;
    if (response.socket === null) closeWithConnection(request, response);
    this.#answer(new Exchange(request, response));
  };

  /** For the server's `upgrade` event. Whatever is no WebSocket to the API is answered as if it had offered nothing. */
  readonly upgrade = (request: IncomingMessage, _socket: unknown, head: Buffer): void => {
    const isForApi = matchRoute(request.url?.split('?')[0] ?? '', this.settings)?.name === 'graphql';
    if (!isForApi || !asksForWebSocket(request)) {
      declineUpgrade(request, head);
      return;
    }
    const response = responseFor(request, head);
    if (response) this.#answer(new Exchange(request, response, true));
  };

  /** Refuses new requests and ends subscriptions. Running requests get `drainTimeout`, and are then cancelled. */
  close(): Promise<void> {
    return (this.#closing ??= this.#drain());
  }

  #answer(exchange: Exchange): void {
    const refuse = (error: unknown): void => sendError(exchange, this.#asHttpError(error, exchange));
    void this.#track(exchange, this.#route(exchange).catch(refuse));
  }

  #track(call: Call, work: Promise<void>): Promise<void> {
    const tracked = work.finally(() => this.#finish(call));
    this.#running.set(call, tracked);
    return tracked;
  }

  async #drain(): Promise<void> {
    this.#draining.abort();
    this.services.watchers.close();
    for (const call of this.#running.keys()) if (call instanceof Exchange) call.response.shouldKeepAlive = false;
    const timer = setTimeout(() => {
      for (const call of this.#running.keys())
        call.cancel(new Cancellation('OVERLOADED', 'The server is shutting down.'));
    }, this.settings.drainTimeout * 1000);
    // A cancelled mutation is waited for too: it has temporary files and locks to remove.
    await Promise.all(this.#running.values());
    clearTimeout(timer);
    await this.#graphql.close().catch(this.services.onUnexpected);
    this.metrics.close();
    this.services.registry.close();
  }

  #finish(call: Call): void {
    const { id, request, route, operationName, errorCodes, startedAt, status = CLIENT_CLOSED_REQUEST } = call;
    this.#running.delete(call);
    call.finish();
    const milliseconds = performance.now() - startedAt;
    this.metrics.record(call, status, milliseconds);
    // Neither headers nor the query string are logged, so no token can be.
    const errors = errorCodes.size > 0 ? [...errorCodes] : undefined;
    const entry = {
      id,
      method: request.method,
      route,
      operationName,
      status,
      errors,
      ms: Math.round(milliseconds * 10) / 10,
    };
    this.logger[PROBES.has(route) ? 'debug' : 'info'](entry, 'request');
  }

  #asHttpError(error: unknown, { id }: Call): HttpError {
    if (error instanceof HttpError) return error;
    if (error instanceof Cancellation) return new HttpError(503, error.code, error.message);
    if (error instanceof GitError)
      return new HttpError(error.code === 'MISSING_OBJECT' ? 404 : 500, error.code, error.message);
    this.logger.error({ id, err: error }, 'Unexpected error');
    return new HttpError(500, 'INTERNAL_SERVER_ERROR', 'Unexpected error.');
  }
}

/** Node does not tell a pipelined response that still waits for its connection when that closes. */
function closeWithConnection({ socket }: IncomingMessage, response: ServerResponse): void {
  const close = (): void => void response.emit('close');
  socket.setMaxListeners(0).once('close', close);
  response.once('socket', () => socket.off('close', close));
}
