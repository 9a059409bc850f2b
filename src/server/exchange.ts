import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import type { DocumentNode } from 'graphql';
import { Cancellation } from '../graphql/errors.js';
import type { Visit } from '../graphql/visit.js';

const CLIENT_GONE = new Cancellation('TIMEOUT', 'The client has gone.');

/** One request and its response, with the signal that stops its work. */
export class Exchange implements Visit {
  /** A proxy's id is kept, if it is safe to put in a log and a header. */
  readonly id: string;
  readonly startedAt = performance.now();
  readonly path: string;
  readonly search: string;
  readonly signal: AbortSignal;
  /** For the log and the metrics. */
  route = 'other';
  operationType: string | undefined;
  operationName: string | undefined;
  readonly errorCodes = new Set<string>();
  followsGitHub = false;
  wasAbandoned = false;
  /** The bytes of the request's body that we have read. */
  bodySize = 0;
  /** For a stream or a subscription. */
  hasParts = false;
  /** For an answer that is written in pieces, which is then kept in `largeResult`. */
  isLarge = false;
  largeResult: unknown;
  /** Once it has passed validation. */
  document: DocumentNode | undefined;
  /** Gives back its place among the running requests. */
  leaveGate: (() => void) | undefined;
  readonly #controller = new AbortController();
  #deadline: { readonly seconds: number; message: string; readonly timer: NodeJS.Timeout } | undefined;
  #isFinished = false;

  constructor(
    readonly request: IncomingMessage,
    readonly response: ServerResponse,
  ) {
    const given = request.headers['x-request-id'];
    this.id = typeof given === 'string' && /^[\w.:-]{1,128}$/.test(given) ? given : randomUUID();
    const url = request.url ?? '/';
    const mark = url.indexOf('?');
    [this.path, this.search] = mark < 0 ? [url, ''] : [url.slice(0, mark), url.slice(mark)];
    this.signal = this.#controller.signal;
    response.setHeader('x-request-id', this.id);
    response.once('close', () => {
      this.wasAbandoned = !response.headersSent;
      if (!this.#isFinished) this.cancel(CLIENT_GONE);
    });
  }

  /** The caller chooses these headers, and is the only one to see what is made of them. */
  get origin(): string {
    const { headers, socket } = this.request;
    const isSecure = 'encrypted' in socket || /^https\b/i.test(String(headers['x-forwarded-proto']));
    const scheme = isSecure ? 'https' : 'http';
    const given = `${scheme}://${headers.host ?? ''}`;
    return URL.canParse(given) ? new URL(given).origin : `${scheme}://localhost:${socket.localPort ?? 80}`;
  }

  /** Cancels the request after this long. It replaces any earlier deadline. */
  setDeadline(seconds: number, message: string): void {
    if (this.#deadline?.seconds === seconds) {
      this.#deadline.message = message;
      this.#deadline.timer.refresh();
      return;
    }
    this.clearDeadline();
    const expire = (): void => this.cancel(new Cancellation('TIMEOUT', `${deadline.message} ${seconds} s.`));
    const deadline = { seconds, message, timer: setTimeout(expire, seconds * 1000) };
    this.#deadline = deadline;
  }

  /** Call again at each sign of progress. */
  setIdleDeadline(seconds: number): void {
    this.setDeadline(seconds, 'The response made no progress for');
  }

  clearDeadline(): void {
    clearTimeout(this.#deadline?.timer);
    this.#deadline = undefined;
  }

  cancel(reason: Cancellation): void {
    this.#controller.abort(reason);
  }

  /** Only an answer in parts can leave work behind, and aborting a signal costs as much as a small query's fields. */
  finish(): void {
    this.#isFinished = true;
    this.clearDeadline();
    if (this.hasParts) this.cancel(CLIENT_GONE);
    this.leaveGate?.();
  }
}
