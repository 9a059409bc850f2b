import {
  CloseCode,
  GRAPHQL_TRANSPORT_WS_PROTOCOL as PROTOCOL,
  handleProtocols,
  MessageType,
  parseMessage,
  type Message,
  type SubscribeMessage,
} from 'graphql-ws';
import { WebSocketServer, type WebSocket } from 'ws';
import type { Cancellation } from '../../graphql/errors.js';
import { unlessCancelled } from '../../graphql/unless-cancelled.js';
import { readAccept } from '../accept.js';
import type { Authenticator } from '../authenticate.js';
import type { Call } from '../call.js';
import { SWITCHING_PROTOCOLS, type Exchange } from '../exchange.js';
import type { Gate } from '../gate.js';
import { HttpError } from '../http-error.js';
import type { GraphqlRoute } from '../routes/graphql.js';
import type { Settings } from '../settings.js';
import { Outbox } from './outbox.js';
import { SocketCall } from './socket-call.js';

/** RFC 6455's own codes. The protocol's client connects again after these, and after Forbidden. */
const GOING_AWAY = 1001;
const TRY_AGAIN_LATER = 1013;

const INIT_SECONDS = 10;
/** What a client may send before it is known. */
const MOST_UNAUTHENTICATED_BYTES = 64 * 1024;
const LONGEST_PING_INTERVAL_SECONDS = 12;
const CLOSE_MILLISECONDS = 2000;
const LONGEST_ID = 256;

export interface SessionParts {
  readonly settings: Settings;
  readonly authenticate: Authenticator;
  readonly graphql: GraphqlRoute;
  readonly gates: Readonly<Record<'requests' | 'sockets', Gate>>;
  /** Aborted when the server starts to shut down. */
  readonly draining: AbortSignal;
  /** Logs and counts a call when its work ends, and has a shutdown wait for it. */
  readonly track: (call: Call, work: Promise<void>) => Promise<void>;
  readonly asHttpError: (error: unknown, call: Call) => HttpError;
}

/** Completes a handshake that has passed the checks, and serves the socket until it closes. */
export async function serveSocket(exchange: Exchange, parts: SessionParts): Promise<void> {
  const { request, response, id } = exchange;
  if (!handleProtocols(request.headers['sec-websocket-protocol'] ?? ''))
    throw new HttpError(
      400,
      'BAD_USER_INPUT',
      `Ask for the subprotocol "${PROTOCOL}", as the package graphql-ws does.`,
    );
  const options = { maxPayload: parts.settings.maxBodySize, closeTimeout: CLOSE_MILLISECONDS };
  let session: Session | undefined;
  // One message a turn, so that a socket full of them lets other requests run.
  new WebSocketServer({ noServer: true, handleProtocols, allowSynchronousEvents: false, ...options })
    .on('headers', (headers) => headers.push(`X-Request-Id: ${id}`))
    .on('wsClientError', ({ message }) => {
      throw new HttpError(400, 'BAD_USER_INPUT', `${message}.`, { 'sec-websocket-version': '13' });
    })
    .handleUpgrade(
      request,
      request.socket,
      Buffer.alloc(0),
      (socket) => (session = new Session(socket, exchange, parts)),
    );
  if (!session) return;
  response.statusCode = SWITCHING_PROTOCOLS;
  await session.run();
}

/**
 * The protocol `graphql-transport-ws` on one socket. The server in graphql-ws can neither stop a running query nor write
 * a result in pieces, and runs operations past Yoga's plugins, so only its messages are used.
 */
class Session {
  readonly #outbox: Outbox;
  readonly #calls = new Map<string, SocketCall>();
  /** Also of calls that the client has given up, until their work has stopped. */
  readonly #running = new Set<Promise<void>>();
  /** Resolves once every call so far runs, listens or has been refused. */
  #begun: Promise<void> = Promise.resolve();
  #state: 'new' | 'authenticating' | 'ready' = 'new';
  #accepted = readAccept('application/graphql-response+json, text/event-stream');
  #callCount = 0;
  #ending: readonly [code: number, reason: string] | undefined;

  constructor(
    private readonly socket: WebSocket,
    private readonly exchange: Exchange,
    private readonly parts: SessionParts,
  ) {
    this.#outbox = new Outbox(socket, exchange.request.socket);
  }

  async run(): Promise<void> {
    const { socket, exchange } = this;
    const { draining, settings } = this.parts;
    const connection = exchange.request.socket;
    const closed = new Promise((resolve) => socket.once('close', resolve));
    const shutDown = (): void => this.#windDown(GOING_AWAY, 'The server is shutting down.');
    const noteLife = (): void => {
      if (this.#state === 'ready') exchange.setIdleDeadline(settings.idleTimeout);
    };
    let received = 0;
    connection.on('drain', noteLife).on('data', ({ length }: Buffer) => {
      if (this.#state !== 'ready' && (received += length) > MOST_UNAUTHENTICATED_BYTES) socket.terminate();
      noteLife();
    });
    // The library has closed the socket by then, with a code that says why.
    socket.on('error', (error) => {
      const isTooLarge = Reflect.get(error, 'code') === 'WS_ERR_UNSUPPORTED_MESSAGE_LENGTH';
      exchange.errorCodes.add(isTooLarge ? 'LIMIT_EXCEEDED' : 'BAD_USER_INPUT');
    });
    socket.on('message', (data: Buffer) => this.#receive(data));
    exchange.setDeadline(Math.min(INIT_SECONDS, settings.idleTimeout), 'The connection was not initialised within');
    exchange.signal.addEventListener('abort', () => {
      const code = this.#state === 'new' ? CloseCode.ConnectionInitialisationTimeout : GOING_AWAY;
      this.#close(code, (exchange.signal.reason as Error).message);
    });
    draining.addEventListener('abort', shutDown);
    if (draining.aborted) shutDown();
    const pinging = setInterval(
      () => socket.ping(),
      1000 * Math.min(LONGEST_PING_INTERVAL_SECONDS, settings.idleTimeout / 4),
    );
    exchange.hasParts = true;

    await closed;
    clearInterval(pinging);
    draining.removeEventListener('abort', shutDown);
    this.#dropCalls();
    await Promise.all(this.#running);
  }

  #receive(data: Buffer): void {
    if (this.socket.readyState !== this.socket.OPEN) return;
    let message: Message;
    try {
      message = parseMessage(data.toString());
    } catch {
      this.#close(CloseCode.BadRequest, `The message is not one of ${PROTOCOL}.`);
      return;
    }
    if (message.type === MessageType.ConnectionInit) void this.#initialise(message.payload ?? {});
    else if (message.type === MessageType.Subscribe) this.#start(message, data.length);
    else if (message.type === MessageType.Ping) void this.#outbox.send(JSON.stringify({ type: MessageType.Pong }));
    else if (message.type === MessageType.Complete) this.#forget(message.id);
    else if (message.type !== MessageType.Pong)
      this.#close(CloseCode.BadRequest, `Only a server sends "${message.type}".`);
  }

  async #initialise(parameters: Record<string, unknown>): Promise<void> {
    if (this.#state !== 'new') {
      this.#close(CloseCode.TooManyInitialisationRequests, 'Too many initialisation requests');
      return;
    }
    const { exchange, parts } = this;
    this.#state = 'authenticating';
    // A browser cannot set headers. No other is taken from here, since a proxy may vouch for it.
    const authorization = authorizationIn(parameters) ?? authorizationIn(parameters.headers);
    if (authorization !== undefined) exchange.request.headers.authorization ??= authorization;
    if (parameters.incrementalSpec === 'v0.2') this.#accepted = { ...this.#accepted, partsById: true };
    try {
      exchange.setDeadline(parts.settings.timeout, 'The request was stopped after');
      const { expiresAt } = await parts.authenticate(exchange);
      if (this.socket.readyState !== this.socket.OPEN) return;
      await parts.gates.sockets.enter(exchange);
      if (expiresAt !== undefined) exchange.at(expiresAt, () => this.#expire('The token has expired.'));
    } catch (error) {
      const { status, code, message } = parts.asHttpError(error, exchange);
      exchange.errorCodes.add(code);
      const closeCode = status === 503 ? TRY_AGAIN_LATER : CloseCode.InternalServerError;
      this.#close(status === 401 ? CloseCode.Forbidden : closeCode, message);
      return;
    }
    this.#state = 'ready';
    exchange.setIdleDeadline(parts.settings.idleTimeout);
    await this.#outbox.send(JSON.stringify({ type: MessageType.ConnectionAck }));
  }

  #start({ id, payload }: SubscribeMessage, size: number): void {
    if (this.#state !== 'ready') {
      this.#close(CloseCode.Unauthorized, 'Unauthorized');
      return;
    }
    if (id.length > LONGEST_ID) {
      this.#close(CloseCode.BadRequest, `An id has at most ${LONGEST_ID} characters.`);
      return;
    }
    if (this.#calls.has(id)) {
      this.#close(CloseCode.SubscriberAlreadyExists, `Subscriber for ${id} already exists`);
      return;
    }
    // The client sends it again on its next socket.
    if (this.#ending) return;
    const { exchange } = this;
    const call = new SocketCall(
      `${exchange.id}.${++this.#callCount}`,
      exchange.request,
      this.#accepted,
      id,
      this.#outbox,
    );
    call.bodySize = size;
    call.followsGitHub = exchange.followsGitHub;
    call.signal.addEventListener('abort', () => {
      const { code, message } = call.signal.reason as Cancellation;
      if (code === 'UNAUTHENTICATED') this.#expire(message);
    });
    this.#calls.set(id, call);
    const running = this.parts.track(call, this.#answer(call, payload)).then(() => {
      if (this.#calls.get(id) === call) this.#calls.delete(id);
      this.#running.delete(running);
      if (this.#ending && this.#running.size === 0) this.#close(...this.#ending);
    });
    this.#running.add(running);
  }

  async #answer(call: SocketCall, payload: object): Promise<void> {
    const { settings, gates, authenticate, graphql, asHttpError } = this.parts;
    const earlier = this.#begun;
    const begun = new Promise<void>((resolve) => (call.onBegun = resolve));
    this.#begun = earlier.then(() => begun);
    try {
      call.setDeadline(settings.timeout, 'The request was stopped after');
      await gates.requests.enter(call);
      // Anew for each operation, as for each request: a plugin may have withdrawn what it granted.
      const caller = await authenticate(call);
      // The protocol never says that a subscription listens, so a client can only go by the order of its messages.
      await unlessCancelled(earlier, call.signal);
      call.signal.throwIfAborted();
      const reply = await graphql.ask(call, caller, asBody(payload));
      call.onBegun?.();
      if (this.#ending && call.operationType === 'subscription') call.drop();
      await call.relay(reply);
    } catch (error) {
      call.onBegun?.();
      const failure = asHttpError(error, call);
      if (failure.status === 401) this.#expire(failure.message);
      else await call.refuse(failure);
    }
  }

  #forget(id: string): void {
    this.#calls.get(id)?.drop();
    this.#calls.delete(id);
  }

  #expire(message: string): void {
    this.exchange.errorCodes.add('UNAUTHENTICATED');
    this.#windDown(CloseCode.Forbidden, message);
  }

  /** Closes once the running queries and mutations are done. Subscriptions are not completed, so the client renews them. */
  #windDown(code: number, reason: string): void {
    this.#ending ??= [code, reason];
    for (const [id, call] of this.#calls) if (call.operationType === 'subscription') this.#forget(id);
    if (this.#running.size === 0) this.#close(...this.#ending);
  }

  #close(code: number, reason: string): void {
    this.#dropCalls();
    // A close frame has room for 123 bytes.
    this.socket.close(code, reason.replace(/[^ -~]/g, '?').slice(0, 123));
  }

  #dropCalls(): void {
    for (const id of this.#calls.keys()) this.#forget(id);
  }
}

/** `JSON.parse` takes any nesting, but `JSON.stringify` runs out of stack. */
function asBody(payload: object): string {
  try {
    return JSON.stringify(payload);
  } catch {
    throw new HttpError(400, 'LIMIT_EXCEEDED', 'The variables or extensions are nested too deeply.');
  }
}

function authorizationIn(values: unknown): string | undefined {
  const found = Object.entries(Object(values) as object).find(([name]) => name.toLowerCase() === 'authorization');
  return typeof found?.[1] === 'string' && /^[ -~]*$/.test(found[1]) ? found[1] : undefined;
}
