import { randomUUID } from 'node:crypto';
import type { IncomingMessage, ServerResponse } from 'node:http';
import { readAccept, type Accepted } from './accept.js';
import { Call, CLIENT_GONE } from './call.js';

export const SWITCHING_PROTOCOLS = 101;

/** One HTTP request and its response. That of a WebSocket lasts as long as the socket. */
export class Exchange extends Call {
  readonly path: string;
  readonly search: string;
  #wasAbandoned = false;

  constructor(
    request: IncomingMessage,
    readonly response: ServerResponse,
    /** Whether it asks for a WebSocket, and Node has handed its connection over. */
    readonly isUpgrade = false,
  ) {
    super(idOf(request), request);
    const url = request.url ?? '/';
    const mark = url.indexOf('?');
    [this.path, this.search] = mark < 0 ? [url, ''] : [url.slice(0, mark), url.slice(mark)];
    response.setHeader('x-request-id', this.id);
    response.once('close', () => {
      this.#wasAbandoned = !response.headersSent && response.statusCode !== SWITCHING_PROTOCOLS;
      if (!this.isFinished) this.cancel(CLIENT_GONE);
    });
  }

  get accepted(): Accepted {
    // The `Accept` of a REST request is about its own answer, not about the operations behind it.
    return readAccept(this.route === 'rest' ? 'application/json' : this.request.headers.accept);
  }

  /** Any web page can make a browser post a form, but only a page that CORS admits can post JSON, patch or delete. */
  get mayBeForged(): boolean {
    const { method, headers } = this.request;
    if (method === 'PATCH' || method === 'DELETE') return false;
    return !(method === 'POST' && /^application\/json\s*(?:;|$)/i.test(headers['content-type'] ?? ''));
  }

  get status(): number | undefined {
    return this.#wasAbandoned ? undefined : this.response.statusCode;
  }
}

/** A proxy's id is kept, if it is safe to put in a log and a header. */
function idOf({ headers }: IncomingMessage): string {
  const given = headers['x-request-id'];
  return typeof given === 'string' && /^[\w.:-]{1,128}$/.test(given) ? given : randomUUID();
}
