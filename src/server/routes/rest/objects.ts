import { checkTreeDepth } from '../../../git/diff/tree-diff.js';
import type { Oid } from '../../../git/hash/hash.js';
import { entryType, MODE_TREE, type TreeEntry } from '../../../git/objects/tree.js';
import type { ObjectReader } from '../../../git/odb/object-reader.js';
import { GitError } from '../../../git/runtime/errors.js';
import type { Steps } from '../../../git/runtime/pacer.js';
import { decodeUtf8 } from '../../../git/text/bytes.js';
import type * as Schema from '../../../graphql/generated/api.js';
import type { ObjectModel } from '../../../graphql/models/objects.js';
import { findRepository } from '../../../graphql/repository-scope.js';
import { findByOid } from '../../../graphql/resolvers/objects.js';
import { write } from '../../send.js';
import { objectContent, sendContent } from '../send-content.js';
import { JSON_HEADERS, notFound, notFoundIn, unprocessable, type RestRequest } from './request.js';
import { withPromised } from '../../../git/odb/promised.js';

/** As on GitHub. */
const MOST_ENTRIES = 100_000;
const VALUES_AN_ENTRY = 6;
/** The keys, the mode, the size and two oids. */
const BYTES_AN_ENTRY = 200;

export const BLOB_FIELDS = 'id oid size encoding';

export async function getTree(request: RestRequest): Promise<void> {
  const { expression = '' } = request.parameters;
  const found = await request.select<Schema.Repository>('isEmpty object(expression: $expression) { oid }', {
    expression,
  });
  if (!found.object) throw notFoundIn(found);
  const { scope, oid } = await objectIn(request, found.object.oid);
  const { objects } = scope.repository;
  const peeled = objects.peel(oid);
  if (peeled.type !== 'commit' && peeled.type !== 'tree')
    throw unprocessable('Invalid object requested. SHA must identify a commit or a tree.');
  const root = peeled.type === 'commit' ? objects.commit(peeled.oid).tree : peeled.oid;

  const { url } = request;
  const { entries, truncated } = await withPromised(scope.pacer, () =>
    scope.pacer.run(listEntries(request, objects, root)),
  );
  const blobs = entries.filter(({ mode }) => entryType(mode) === 'blob').map((entry) => entry.oid);
  const headers = (await objects.headersInPassing(blobs, scope.pacer)).values();
  const tree: object[] = [];
  for (const { name, mode, oid: sha } of entries) {
    const type = entryType(mode);
    // A blob that cannot be read costs only its size.
    const header = type === 'blob' ? headers.next().value : undefined;
    tree.push({
      path: decodeUtf8(name),
      mode: mode.toString(8).padStart(6, '0'),
      type,
      sha,
      size: header instanceof GitError ? undefined : header?.size,
      url: type === 'commit' ? undefined : `${url}/git/${type}s/${sha}`,
    });
    if (scope.pacer.isDue()) await scope.pacer.pause();
  }
  await request.sendLong({ sha: root, url: `${url}/git/trees/${root}`, tree, truncated });
}

/** `git ls-tree`, or with `-r -t`, as far as the limits on a response allow. Each name is a path. */
function* listEntries(
  { search, settings, url }: RestRequest,
  objects: ObjectReader,
  root: Oid,
): Steps<{ entries: TreeEntry[]; truncated: boolean }> {
  const most = Math.min(MOST_ENTRIES, Math.floor(settings.maxCost / VALUES_AN_ENTRY));
  const isRecursive = search.has('recursive');
  const entries: TreeEntry[] = [];
  const levels = [{ cursor: (yield* objects.treeInSteps(root)).cursor(), folder: '' }];
  let room = settings.maxResponseSize;
  for (let level = levels.at(-1); level; level = levels.at(-1)) {
    if (!level.cursor.advance()) {
      levels.pop();
      continue;
    }
    const entry = level.cursor.entry();
    const name = level.folder + entry.name;
    room -= BYTES_AN_ENTRY + url.length + name.length;
    if (entries.length >= most || room < 0) return { entries, truncated: true };
    entries.push({ ...entry, name });
    if (isRecursive && entry.mode === MODE_TREE) {
      checkTreeDepth(levels.length);
      levels.push({ cursor: (yield* objects.treeInSteps(entry.oid)).cursor(), folder: `${name}/` });
    }
    yield;
  }
  return { entries, truncated: false };
}

export async function getBlob(request: RestRequest): Promise<void> {
  const { oid = '' } = request.parameters;
  if (!/^[0-9a-f]{40}(?:[0-9a-f]{24})?$/i.test(oid))
    throw unprocessable('The sha parameter must be 40 or 64 hex digits.');
  const { object } = await request.select<Schema.Repository>(
    `object(expression: $oid) { type ... on Blob { ${BLOB_FIELDS} } }`,
    { oid },
  );
  if (object?.type !== 'BLOB') throw notFound();
  const blob = object as Schema.Blob;
  await sendBlob(request, blob, {
    sha: blob.oid,
    node_id: blob.id,
    size: blob.size,
    url: `${request.url}/git/blobs/${blob.oid}`,
  });
}

/** Its bytes if those are asked for, else `fields` with its content in Base64. Either is streamed, whatever its size. */
export async function sendBlob(request: RestRequest, blob: Schema.Blob, fields: object): Promise<void> {
  const { exchange, settings } = request;
  const object = await objectIn(request, blob.oid);
  if (request.wants('raw')) {
    // Clients tell text by this type, and decode it as UTF-8.
    const type = blob.encoding === 'utf-8' && { 'content-type': 'text/plain; charset=utf-8' };
    return sendContent(exchange, objectContent(object), 'private, no-cache', settings, { ...type });
  }
  const { response, signal } = exchange;
  let opening = JSON.stringify({ ...fields, encoding: 'base64', content: '' }).slice(0, -'"}'.length);
  let rest: Buffer = Buffer.alloc(0);
  const send = (text: string): Promise<void> => {
    // The headers wait for the first chunk, so that an object that cannot be read gets an error.
    if (!response.headersSent) response.writeHead(200, JSON_HEADERS);
    exchange.setIdleDeadline(settings.idleTimeout);
    const chunk = Buffer.from(opening + text);
    opening = '';
    return write(exchange, chunk);
  };
  const chunks =
    exchange.request.method === 'HEAD' ? [] : object.scope.repository.objects.stream(object.oid, undefined, signal);
  for await (const chunk of chunks) {
    const bytes = Buffer.concat([rest, chunk]);
    const whole = bytes.length - (bytes.length % 3);
    rest = bytes.subarray(whole);
    await send(bytes.toString('base64', 0, whole));
  }
  await send(`${rest.toString('base64')}"}`);
  response.end();
}

async function objectIn({ operation, nameWithOwner }: RestRequest, oid: string): Promise<ObjectModel> {
  const scope = findRepository(operation, nameWithOwner);
  const object = scope && (await findByOid(scope, oid));
  if (!object) throw notFound();
  return object;
}
