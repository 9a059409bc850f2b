import type { OutgoingHttpHeaders } from 'node:http';
import parseRange from 'range-parser';
import type { ByteRange } from '../../git/odb/stream-content.js';
import type { ObjectModel } from '../../graphql/models/objects.js';
import type { Operation } from '../../graphql/operation.js';
import { findByOid } from '../../graphql/resolvers/objects.js';
import type { Exchange } from '../exchange.js';
import type { Extensions } from '../extensions.js';
import { HttpError } from '../http-error.js';
import { write } from '../send.js';
import { hasAuthentication, type Settings } from '../settings.js';
import { findRepository } from '../../graphql/repository-scope.js';

/** Whatever the content looks like, a browser saves it, and neither shows nor runs it. */
const INERT_HEADERS: OutgoingHttpHeaders = {
  'content-type': 'application/octet-stream',
  'content-security-policy': "default-src 'none'; sandbox",
  'cross-origin-resource-policy': 'same-origin',
  'accept-ranges': 'bytes',
};

/** `/raw/<oid>?repository=<name>`: an object's content, streamed. */
export async function download(
  exchange: Exchange,
  hex: string,
  operation: Operation,
  settings: Settings,
  { authenticate }: Extensions,
): Promise<void> {
  const { headers } = exchange.request;
  const scope = findRepository(operation, new URLSearchParams(exchange.search).get('repository') ?? '');
  const object = scope && (await findByOid(scope, hex));
  if (!object) throw new HttpError(404, 'MISSING_OBJECT', 'There is no such repository or object.');

  // With replace refs applied, the content behind a name can change.
  const lifetime = settings.replaceRefs ? 'no-cache' : 'max-age=31536000, immutable';
  // A proxy or a host server may have done the authentication, and a shared cache must not get round it.
  const isPrivate =
    hasAuthentication(settings) || authenticate !== undefined || 'authorization' in headers || 'cookie' in headers;
  return sendContent(exchange, object, `${isPrivate ? 'private' : 'public'}, ${lifetime}`, settings);
}

/** With its ETag, and in part if a range is asked for. */
export async function sendContent(
  exchange: Exchange,
  { scope, oid, header }: ObjectModel,
  cacheControl: string,
  settings: Settings,
  moreHeaders: OutgoingHttpHeaders = {},
): Promise<void> {
  const { request, response, signal } = exchange;
  const { objects } = scope.repository;
  const etag = `"${objects.storedOid(oid)}"`;
  const caching = { etag, 'cache-control': cacheControl };
  const known = request.headers['if-none-match']?.split(',').map((tag) => tag.trim().replace(/^W\//, ''));
  if (known?.some((tag) => tag === etag || tag === '*')) {
    response.writeHead(304, caching).end();
    return;
  }

  const { size } = header;
  const range = (request.headers['if-range'] ?? etag) === etag ? wantedRange(request.headers.range, size) : undefined;
  const sendHeaders = (): void => {
    if (response.headersSent) return;
    response.writeHead(range ? 206 : 200, {
      ...INERT_HEADERS,
      ...caching,
      ...moreHeaders,
      ...(range && { 'content-range': `bytes ${range.start}-${range.end - 1}/${size}` }),
      'content-disposition': `attachment; filename="${oid}"`,
      'content-length': range ? range.end - range.start : size,
    });
  };
  // The headers wait for the first chunk, so that an object that cannot be read gets an error rather than a cut-off body.
  for await (const chunk of request.method === 'HEAD' ? [] : objects.stream(oid, range, signal)) {
    sendHeaders();
    exchange.setIdleDeadline(settings.idleTimeout);
    await write(exchange, chunk);
  }
  sendHeaders();
  response.end();
}

/** As HTTP allows, a malformed header or one with several ranges gets the whole object. */
function wantedRange(header: string | undefined, size: number): ByteRange | undefined {
  if (!header || !/^bytes=(?:\d+-\d*|-\d+)$/.test(header)) return undefined;
  // A suffix that is longer than the object means all of it.
  const ranges = parseRange(
    size,
    header.replace(/=-(\d+)/, (_, length: string) => `=-${Math.min(Number(length), size)}`),
  );
  const [range] = typeof ranges === 'number' ? [] : ranges;
  if (range) return { start: range.start, end: range.end + 1 };
  throw new HttpError(416, 'BAD_USER_INPUT', `The range lies outside the object's ${size} bytes.`, {
    'content-range': `bytes */${size}`,
  });
}
