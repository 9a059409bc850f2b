import { once } from 'node:events';
import type { IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import { Readable } from 'node:stream';
import { promisify } from 'node:util';
import { createGzip, gzip, gzipSync } from 'node:zlib';
import { GraphQLError } from 'graphql';
import Negotiator from 'negotiator';
import { Pacer } from '../git/runtime/pacer.js';
import { withType } from '../graphql/errors.js';
import type { Exchange } from './exchange.js';
import type { HttpError } from './http-error.js';
import { jsonPieces } from './json-pieces.js';
import type { Settings } from './settings.js';

/** Less fits in one packet anyway. */
const SMALLEST_COMPRESSED = 1400;

/** Up to here a body is compressed and written in one go, which is quicker than taking turns. */
export const PIECE_SIZE = 128 * 1024;

/** Object names do not compress, so higher levels cost several times as much for a few percent. */
const QUICK = { level: 1 };
const QUICK_IN_BULK = { ...QUICK, chunkSize: 4 * PIECE_SIZE };

export function acceptsGzip(request: IncomingMessage): boolean {
  return (
    request.headers['accept-encoding'] !== undefined &&
    new Negotiator(request).encoding(['gzip', 'identity']) === 'gzip'
  );
}

/** Sends a body that is all there, compressed if that is worth it. */
export async function sendText(
  exchange: Exchange,
  status: number,
  headers: OutgoingHttpHeaders,
  text: string,
  settings: Settings,
): Promise<void> {
  let body: Buffer = Buffer.from(text);
  if (body.length >= SMALLEST_COMPRESSED && choosesGzip(exchange, settings)) {
    body = body.length <= PIECE_SIZE ? gzipSync(body, QUICK) : await promisify(gzip)(body, QUICK_IN_BULK);
  }
  await sendBuffer(exchange, status, headers, body, settings);
}

/** Turns a result into text only as fast as the client reads it, and takes turns. */
export async function sendLargeJson(
  exchange: Exchange,
  headers: OutgoingHttpHeaders,
  result: unknown,
  settings: Settings,
): Promise<void> {
  if (exchange.signal.aborted) return sendText(exchange, 200, headers, JSON.stringify(result), settings);
  const pacer = new Pacer();
  async function* pieces(): AsyncGenerator<Buffer> {
    for (const piece of jsonPieces(result, PIECE_SIZE)) {
      yield Buffer.from(piece);
      if (pacer.isDue()) await pacer.pause();
    }
  }
  const body = choosesGzip(exchange, settings) ? Readable.from(pieces()).pipe(createGzip(QUICK_IN_BULK)) : pieces();
  exchange.response.writeHead(200, headers);
  await writeAll(exchange, body, settings);
}

/** Sets the headers that go with the choice. */
export function choosesGzip({ request, response }: Exchange, { compression }: Settings): boolean {
  if (!compression) return false;
  response.appendHeader('vary', 'Accept-Encoding');
  if (!acceptsGzip(request)) return false;
  response.setHeader('content-encoding', 'gzip');
  return true;
}

export async function sendBuffer(
  exchange: Exchange,
  status: number,
  headers: OutgoingHttpHeaders,
  body: Buffer,
  settings: Settings,
): Promise<void> {
  const { response } = exchange;
  response.writeHead(status, { 'content-length': body.length, ...headers });
  // A request that has timed out still gets the answer that says so.
  if (body.length <= PIECE_SIZE || exchange.signal.aborted) {
    if (!response.end(body).writableFinished) response.setTimeout(settings.idleTimeout * 1000);
    return;
  }
  const pieceAt = (_: unknown, index: number): Buffer => body.subarray(index * PIECE_SIZE, (index + 1) * PIECE_SIZE);
  await writeAll(exchange, Array.from({ length: Math.ceil(body.length / PIECE_SIZE) }, pieceAt), settings);
}

async function writeAll(
  exchange: Exchange,
  pieces: Iterable<Buffer> | AsyncIterable<Buffer>,
  { idleTimeout }: Settings,
): Promise<void> {
  for await (const piece of pieces) {
    exchange.setIdleDeadline(idleTimeout);
    await write(exchange, piece);
  }
  exchange.response.end();
}

/** Waits while the client is behind. Fails if the request is cancelled meanwhile. */
export async function write({ response, signal }: Exchange, chunk: Uint8Array): Promise<void> {
  if (response.write(chunk)) return;
  await once(response, 'drain', { signal }).catch((error: unknown) => {
    throw signal.aborted ? signal.reason : error;
  });
}

/** Once the headers are out, cutting the connection is the only way to say that the body is not whole. */
export function sendError(
  { response, errorCodes, route, followsGitHub }: Exchange,
  { status, code, message, headers }: HttpError,
): void {
  errorCodes.add(code);
  if (response.headersSent) {
    response.destroy();
    return;
  }
  response.writeHead(status, {
    ...headers,
    'content-type': 'application/json; charset=utf-8',
    'cache-control': 'no-store',
  });
  const errors = route === 'rest' ? undefined : [withType(new GraphQLError(message, { extensions: { code } }))];
  // GitHub's clients show the `message` of a failed request.
  response.end(JSON.stringify(followsGitHub ? { message, status: String(status), errors } : { errors }));
}
