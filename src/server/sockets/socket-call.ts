import type { IncomingMessage } from 'node:http';
import { GraphQLError } from 'graphql';
import { withType } from '../../graphql/errors.js';
import type { Accepted } from '../accept.js';
import { Call, CLIENT_GONE } from '../call.js';
import type { HttpError } from '../http-error.js';
import { jsonPieces } from '../json-pieces.js';
import { PIECE_SIZE } from '../send.js';
import type { Outbox } from './outbox.js';

/** One operation on a WebSocket. Yoga answers it as it would a POST, and that answer is passed on as messages. */
export class SocketCall extends Call {
  override route = 'websocket';
  /** The socket's origin has been checked. */
  readonly mayBeForged = false;
  status: number | undefined;
  #isDropped = false;

  constructor(
    id: string,
    request: IncomingMessage,
    readonly accepted: Accepted,
    /** The client's name for the operation. */
    private readonly messageId: string,
    private readonly outbox: Outbox,
  ) {
    super(id, request);
  }

  /** Stops its work, and tells the client no more of it. */
  drop(): void {
    this.#isDropped = true;
    this.cancel(CLIENT_GONE);
  }

  async relay(reply: Response): Promise<void> {
    const type = reply.headers.get('content-type') ?? '';
    if (!this.#isDropped) this.status = reply.status;
    if (this.largeResult !== undefined) {
      await this.#send(jsonPieces({ id: this.messageId, type: 'next', payload: this.largeResult }, PIECE_SIZE));
    } else if (reply.body && type.startsWith('text/event-stream')) {
      for await (const payload of payloadsOf(reply.body)) {
        if (this.#isDropped) return;
        await this.#next(payload);
      }
    } else if (reply.status === 200 && type.includes('json')) {
      await this.#next(await reply.text());
    } else {
      return this.#fail(
        errorsIn(await reply.text()) ?? [{ message: `The request was answered with ${reply.status}.` }],
      );
    }
    await this.#send(JSON.stringify({ id: this.messageId, type: 'complete' }));
  }

  refuse({ status, code, message }: HttpError): Promise<void> {
    if (!this.#isDropped) this.status = status;
    this.errorCodes.add(code);
    return this.#fail([withType(new GraphQLError(message, { extensions: { code } }))]);
  }

  #next(payload: string): Promise<void> {
    return this.#send(`{"id":${JSON.stringify(this.messageId)},"type":"next","payload":${payload}}`);
  }

  #fail(errors: readonly unknown[]): Promise<void> {
    return this.#send(JSON.stringify({ id: this.messageId, type: 'error', payload: errors }));
  }

  async #send(message: string | Iterable<string>): Promise<void> {
    if (!this.#isDropped) await this.outbox.send(message);
  }
}

/** The JSON of each server-sent event. */
async function* payloadsOf(body: AsyncIterable<Uint8Array>): AsyncGenerator<string> {
  const decoder = new TextDecoder();
  let rest = '';
  for await (const chunk of body) {
    const lines = (rest + decoder.decode(chunk, { stream: true })).split('\n');
    rest = lines.pop() ?? '';
    for (const line of lines) if (line.startsWith('data: ')) yield line.slice('data: '.length);
  }
}

/** A plugin may have answered with anything. */
function errorsIn(text: string): unknown[] | undefined {
  try {
    const { errors } = JSON.parse(text) as { errors?: unknown };
    return Array.isArray(errors) && errors.length > 0 ? errors : undefined;
  } catch {
    return undefined;
  }
}
