import type { IncomingMessage } from 'node:http';
import type { DocumentNode } from 'graphql';
import { Cancellation } from '../graphql/errors.js';
import type { Visit } from '../graphql/visit.js';
import type { Accepted } from './accept.js';
import type { Batch } from './batch.js';

export const CLIENT_GONE = new Cancellation('TIMEOUT', 'The client has gone.');

/** A timer cannot wait longer. */
const LONGEST_TIMER_MILLISECONDS = 2 ** 31 - 1;

/** One HTTP request, or one operation on a WebSocket, with the signal that stops its work. */
export abstract class Call implements Visit {
  readonly startedAt = performance.now();
  readonly signal: AbortSignal;
  /** For the log and the metrics. */
  route = 'other';
  operationType: string | undefined;
  operationName: string | undefined;
  readonly errorCodes = new Set<string>();
  followsGitHub = false;
  deadline: number | undefined;
  /** The bytes of the request's body that we have read. */
  bodySize = 0;
  /** For a stream or a subscription. */
  hasParts = false;
  /** For an answer that is written in pieces, which is then kept in `largeResult`. */
  isLarge = false;
  largeResult: unknown;
  /** Once it has passed validation. */
  document: DocumentNode | undefined;
  /** How long its operations of each type have run. A batch or a REST route has several, which share one limit. */
  readonly seconds = { query: 0, mutation: 0 };
  /** Where the body is a list of operations. */
  batch: Batch | undefined;
  /** Gives back its place among the running requests. */
  leaveGate: (() => void) | undefined;
  /** Told when a query or a mutation starts to run. */
  onBegun: (() => void) | undefined;
  protected isFinished = false;
  readonly #controller = new AbortController();
  #deadline: { readonly seconds: number; message: string; readonly timer: NodeJS.Timeout } | undefined;

  constructor(
    readonly id: string,
    /** For a WebSocket, the request that opened it. */
    readonly request: IncomingMessage,
  ) {
    this.signal = this.#controller.signal;
  }

  /** The forms that the answer may take. */
  abstract get accepted(): Accepted;

  /** Whether it could have come from any web page, with its visitor's cookies or from their machine. */
  abstract get mayBeForged(): boolean;

  /** As HTTP has it. Undefined if the client left before its answer. */
  abstract get status(): number | undefined;

  /** The caller chooses these headers, and is the only one to see what is made of them. */
  get origin(): string {
    const { headers, socket } = this.request;
    const isSecure = 'encrypted' in socket || /^https\b/i.test(String(headers['x-forwarded-proto']));
    const scheme = isSecure ? 'https' : 'http';
    const given = `${scheme}://${headers.host ?? ''}`;
    return URL.canParse(given) ? new URL(given).origin : `${scheme}://localhost:${socket.localPort ?? 80}`;
  }

  /** Cancels the request after this long, less what it has `spent` of that. It replaces any earlier deadline. */
  setDeadline(limit: number, message: string, spent = 0): void {
    const [seconds, text] = [limit - spent, `${message} ${limit} s.`];
    const endsAt = performance.now() + seconds * 1000;
    if (this.#deadline?.seconds === seconds) {
      this.deadline = endsAt;
      this.#deadline.message = text;
      this.#deadline.timer.refresh();
      return;
    }
    this.clearDeadline();
    const expire = (): void => this.cancel(new Cancellation('TIMEOUT', deadline.message));
    const deadline = { seconds, message: text, timer: setTimeout(expire, Math.max(0, seconds * 1000)) };
    this.#deadline = deadline;
    this.deadline = endsAt;
  }

  /** Call again at each sign of progress. */
  setIdleDeadline(seconds: number): void {
    this.setDeadline(seconds, 'The response made no progress for');
  }

  clearDeadline(): void {
    clearTimeout(this.#deadline?.timer);
    this.#deadline = this.deadline = undefined;
  }

  /** At a time in milliseconds since 1970, unless it is cancelled before. */
  at(time: number, act: () => void): void {
    if (this.signal.aborted) return;
    const left = Math.max(0, time - Date.now());
    const timer =
      left > LONGEST_TIMER_MILLISECONDS
        ? setTimeout(() => this.at(time, act), LONGEST_TIMER_MILLISECONDS)
        : setTimeout(act, left);
    this.signal.addEventListener('abort', () => clearTimeout(timer));
  }

  cancel(reason: Cancellation): void {
    this.#controller.abort(reason);
  }

  /** Only an answer in parts can leave work behind, and aborting a signal costs as much as a small query's fields. */
  finish(): void {
    this.isFinished = true;
    this.clearDeadline();
    if (this.hasParts) this.cancel(CLIENT_GONE);
    this.leaveGate?.();
  }
}
