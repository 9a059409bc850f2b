import type { OutgoingHttpHeaders } from 'node:http';
import parseRange from 'range-parser';
import type { ByteRange } from '../../git/odb/stream-content.js';
import type { ObjectModel } from '../../graphql/models/objects.js';
import type { Operation } from '../../graphql/operation.js';
import type { Exchange } from '../exchange.js';
import { HttpError } from '../http-error.js';
import { write } from '../send.js';
import type { Settings } from '../settings.js';

/** Whatever the content looks like, a browser saves it, and neither shows nor runs it. */
export const INERT_HEADERS: OutgoingHttpHeaders = {
  'content-type': 'application/octet-stream',
  'content-security-policy': "default-src 'none'; sandbox",
  'cross-origin-resource-policy': 'same-origin',
};

export interface Content {
  /** A hash of it. */
  readonly name: string;
  /** What it was asked for by, if not by that. */
  readonly oid?: string;
  readonly size: number;
  stream(range: ByteRange | undefined): AsyncIterable<Buffer>;
}

export function objectContent({ scope: { repository, pacer }, oid, header }: ObjectModel): Content {
  const { objects } = repository;
  return {
    oid,
    name: objects.storedOid(oid),
    size: header.size,
    stream: (range) => objects.stream(oid, range, pacer.signal),
  };
}

/** A proxy or a host server may have done the authentication, and a shared cache must not get round it. */
export function cacheAudience({ request: { headers } }: Exchange, { services }: Operation): 'private' | 'public' {
  return services.hasGrants || 'authorization' in headers || 'cookie' in headers ? 'private' : 'public';
}

/** With its ETag, and in part if a range is asked for. */
export async function sendContent(
  exchange: Exchange,
  content: Content,
  cacheControl: string,
  settings: Settings,
  moreHeaders: OutgoingHttpHeaders = {},
): Promise<void> {
  const { request, response } = exchange;
  const etag = `"${content.name}"`;
  const caching = { etag, 'cache-control': cacheControl };
  const known = request.headers['if-none-match']?.split(',').map((tag) => tag.trim().replace(/^W\//, ''));
  if (known?.some((tag) => tag === etag || tag === '*')) {
    response.writeHead(304, caching).end();
    return;
  }

  const { size, oid = content.name } = content;
  const range = (request.headers['if-range'] ?? etag) === etag ? wantedRange(request.headers.range, size) : undefined;
  const headers = {
    ...INERT_HEADERS,
    ...caching,
    'accept-ranges': 'bytes',
    'content-disposition': `attachment; filename="${oid}"`,
    ...moreHeaders,
    ...(range && { 'content-range': `bytes ${range.start}-${range.end - 1}/${size}` }),
    'content-length': range ? range.end - range.start : size,
  };
  return sendChunks(exchange, range ? 206 : 200, headers, () => content.stream(range), settings);
}

/** The headers wait for the first chunk, so that what cannot be read gets an error rather than a cut-off body. */
export async function sendChunks(
  exchange: Exchange,
  status: number,
  headers: OutgoingHttpHeaders,
  open: () => AsyncIterable<Buffer>,
  { idleTimeout }: Settings,
): Promise<void> {
  const { request, response } = exchange;
  for await (const chunk of request.method === 'HEAD' ? [] : open()) {
    if (!response.headersSent) response.writeHead(status, headers);
    exchange.setIdleDeadline(idleTimeout);
    await write(exchange, chunk);
  }
  if (!response.headersSent) response.writeHead(status, headers);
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
