import type { OutgoingHttpHeaders } from 'node:http';
import { ARCHIVE_FORMATS, openArchive, type ArchiveFormat } from '../../git/archive/archive.js';
import { isLfsStored, lfsNotStored, readLfsPointer, streamLfsContent } from '../../git/content/lfs.js';
import { mediaTypeOf } from '../../git/content/media-type.js';
import { blobEncoding } from '../../git/diff/blob-encoding.js';
import type { Access } from '../../graphql/access.js';
import { expiryOf, readResource, type Resource } from '../../graphql/links.js';
import type { ObjectModel } from '../../graphql/models/objects.js';
import { Operation, type Services } from '../../graphql/operation.js';
import { findRepository } from '../../graphql/repository-scope.js';
import { findByOid } from '../../graphql/resolvers/objects.js';
import type { Authenticator } from '../authenticate.js';
import type { Exchange } from '../exchange.js';
import type { Gate } from '../gate.js';
import { HttpError } from '../http-error.js';
import type { Settings } from '../settings.js';
import { cacheAudience, INERT_HEADERS, objectContent, sendChunks, sendContent, type Content } from './send-content.js';

/** What a browser could run, as a page or as a script or style of one. It is sent as plain text. */
const RUNNABLE = /[/+](?:x?html|xml|xsl|css|wasm)$|script|^(?:multipart|message)\//;
/** What a browser only shows. Anything else is saved, and so is SVG, which `<img>` takes all the same. */
const SHOWN = /^(?:text\/plain|application\/json|image\/(?!svg)|audio\/|video\/)/;
const SVG = 'image/svg+xml';

/** The signature has named the one resource that this is used for. */
const BY_LINK: Access = {
  identity: { name: '', email: '' },
  callerName: 'link',
  canPushSomewhere: false,
  canRead: () => true,
  canWrite: () => false,
  canPush: () => false,
};

interface DownloadParts {
  readonly settings: Settings;
  readonly services: Services;
  readonly authenticate: Authenticator;
  readonly gate: Gate;
}

/** `/download/<blob>/<name>` and `/archive/<commit>/<name>`, for a caller with a token or with a signed link. */
export async function sendDownload(
  exchange: Exchange,
  route: Resource['route'],
  rest: string,
  parts: DownloadParts,
): Promise<void> {
  const { settings, services } = parts;
  const query = new URLSearchParams(exchange.search);
  const resource = readResource(route, rest, query);
  if (!resource) throw new HttpError(400, 'BAD_USER_INPUT', "The file's name is not percent-encoded UTF-8.");
  const expiry = services.hasGrants ? expiryOf(resource, query, services.links) : undefined;
  const isSigned = expiry !== undefined && expiry > Date.now();
  if (!isSigned && services.hasGrants && query.has('signature') && !exchange.request.headers.authorization) {
    const reason = expiry === undefined ? 'is not one that this server signed' : 'has expired';
    throw new HttpError(403, 'FORBIDDEN', `The link ${reason}. Ask for a new one.`);
  }
  const access = isSigned ? BY_LINK : await parts.authenticate(exchange);
  await parts.gate.enter(exchange);
  const operation = new Operation(services, access, exchange.signal, exchange);
  const scope = findRepository(operation, resource.repository);
  const object = scope && (await findByOid(scope, resource.oid));
  const type = route === 'archive' ? 'commit' : 'blob';
  if (object?.header.type !== type)
    throw new HttpError(404, 'MISSING_OBJECT', `There is no such repository or ${type}.`);
  if (route === 'archive') return sendArchive(exchange, object, resource, settings);
  const lifetime = isSigned ? `max-age=${Math.floor((expiry - Date.now()) / 1000)}` : 'max-age=31536000, immutable';
  const caching = `${cacheAudience(exchange, operation)}, ${settings.replaceRefs ? 'no-cache' : lifetime}`;
  return sendFile(exchange, object, resource.name, caching, settings);
}

async function sendFile(
  exchange: Exchange,
  object: ObjectModel,
  name: string,
  caching: string,
  settings: Settings,
): Promise<void> {
  const { repository, pacer } = object.scope;
  const pointer = readLfsPointer(repository, object.oid);
  if (pointer && !isLfsStored(repository, pointer))
    throw new HttpError(404, 'MISSING_OBJECT', lfsNotStored(pointer).message);
  const content: Content = pointer
    ? {
        name: pointer.oid,
        size: pointer.size,
        stream: (range) => streamLfsContent(repository, pointer, range, pacer.signal),
      }
    : objectContent(object);
  const own = await mediaTypeOf(repository, name, object.oid, pacer);
  const type = own !== SVG && RUNNABLE.test(own) ? 'text/plain' : own;
  const charset =
    type.startsWith('text/') && !pointer ? (await blobEncoding(repository, object.oid, pacer)).name : undefined;
  const headers: OutgoingHttpHeaders = {
    'content-type': charset && /^[\w.:-]+$/.test(charset) ? `${type}; charset=${charset}` : type,
    'content-disposition': disposition(SHOWN.test(type) ? 'inline' : 'attachment', name),
    'content-security-policy': "default-src 'none'; media-src 'self'; style-src 'unsafe-inline'; sandbox",
    // A front end at another origin shows these in `<img>`.
    'cross-origin-resource-policy': 'cross-origin',
  };
  return sendContent(exchange, content, caching, settings, headers);
}

async function sendArchive(
  exchange: Exchange,
  { scope, oid }: ObjectModel,
  { name, path, prefix }: Resource,
  settings: Settings,
): Promise<void> {
  const formats = Object.keys(ARCHIVE_FORMATS) as ArchiveFormat[];
  const format = formats.find((one) => name.endsWith(ARCHIVE_FORMATS[one].extension));
  if (!format) throw new HttpError(400, 'BAD_USER_INPUT', "An archive's name ends in .tar, .tar.gz or .zip.");
  const chunks = await openArchive(scope.repository, oid, { format, path, prefix }, scope.pacer);
  const headers = {
    ...INERT_HEADERS,
    'content-type': ARCHIVE_FORMATS[format].mediaType,
    'content-disposition': disposition('attachment', name),
    // Attributes outside the commit, and the refs that `export-subst` shows, can change.
    'cache-control': 'no-store',
  };
  return sendChunks(exchange, 200, headers, () => chunks, settings);
}

/** RFC 6266: a plain name for old clients, and the true one where that differs. */
function disposition(kind: 'inline' | 'attachment', name: string): string {
  const safe = name.replace(/[\p{Cc}/\\]/gu, '_');
  const plain = safe.replace(/[^ -~]|["%]/gu, '_');
  const encoded = encodeURIComponent(safe).replace(
    /['()*]/g,
    (character) => `%${character.charCodeAt(0).toString(16)}`,
  );
  return `${kind}; filename="${plain}"${plain === safe ? '' : `; filename*=UTF-8''${encoded}`}`;
}
