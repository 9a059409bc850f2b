import { once } from 'node:events';
import type { IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import { promisify } from 'node:util';
import { gzip, gzipSync } from 'node:zlib';
import Negotiator from 'negotiator';
import type { Exchange } from './exchange.js';
import type { HttpError } from './http-error.js';
import type { Settings } from './settings.js';

/** Less fits in one packet anyway. */
const SMALLEST_COMPRESSED = 1400;

/** Up to here a body is compressed and written in one go, which is quicker than taking turns. */
const PIECE_SIZE = 128 * 1024;

/** Object names do not compress, so higher levels cost several times as much for a few percent. */
const QUICK = { level: 1 };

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
  const { request, response } = exchange;
  let body: Buffer = Buffer.from(text);
  if (settings.compression && body.length >= SMALLEST_COMPRESSED) {
    response.appendHeader('vary', 'Accept-Encoding');
    if (acceptsGzip(request)) {
      body =
        body.length <= PIECE_SIZE
          ? gzipSync(body, QUICK)
          : await promisify(gzip)(body, { ...QUICK, chunkSize: 4 * PIECE_SIZE });
      response.setHeader('content-encoding', 'gzip');
    }
  }
  await sendBuffer(exchange, status, headers, body, settings);
}

export async function sendBuffer(
  exchange: Exchange,
  status: number,
  headers: OutgoingHttpHeaders,
  body: Buffer,
  { idleTimeout }: Settings,
): Promise<void> {
  const { response } = exchange;
  response.writeHead(status, { ...headers, 'content-length': body.length });
  // A request that has timed out still gets the answer that says so.
  if (body.length <= PIECE_SIZE || exchange.signal.aborted) {
    response.setTimeout(idleTimeout * 1000).end(body);
    return;
  }
  for (let start = 0; start < body.length; start += PIECE_SIZE) {
    exchange.setIdleDeadline(idleTimeout);
    await write(exchange, body.subarray(start, start + PIECE_SIZE));
  }
  response.end();
}

/** Waits while the client is behind. Fails if the request is cancelled meanwhile. */
export async function write({ response, signal }: Exchange, chunk: Uint8Array): Promise<void> {
  if (response.write(chunk)) return;
  await once(response, 'drain', { signal }).catch((error: unknown) => {
    throw signal.aborted ? signal.reason : error;
  });
}

/** Once the headers are out, cutting the connection is the only way to say that the body is not whole. */
export function sendError({ response, errorCodes }: Exchange, { status, code, message, headers }: HttpError): void {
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
  response.end(JSON.stringify({ errors: [{ message, extensions: { code } }] }));
}
