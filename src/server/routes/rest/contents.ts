import { posix } from 'node:path';
import { MODE_SYMLINK } from '../../../git/objects/tree.js';
import type * as Schema from '../../../graphql/generated/api.js';
import { baseUrl, encodePath, rawPath } from '../../../graphql/urls.js';
import { HttpError } from '../../http-error.js';
import { BLOB_FIELDS, sendBlob } from './objects.js';
import { notFound, type RestRequest } from './request.js';

const ENTRY_FIELDS = 'name path mode type oid size';

/** A file, a folder, a link or a submodule at a path of `?ref=`. */
export async function getContents(request: RestRequest): Promise<void> {
  const { path = '' } = request.parameters;
  const revision = request.search.get('ref') || 'HEAD';
  const { object, isEmpty } = await request.select<Schema.Repository>(
    'isEmpty object(expression: $commit) { type ... on Commit { oid tree { oid } } }',
    { commit: `${revision}^{commit}` },
  );
  if (object?.type !== 'COMMIT')
    throw notFound(isEmpty ? 'This repository is empty.' : `No commit found for the ref ${revision}`);
  const { oid: commit, tree } = object as Schema.Commit;
  const inCommit = async (fields: string, at: string): Promise<Schema.Commit> =>
    (
      await request.select<{ object: Schema.Commit }>(`object(expression: $commit) { ... on Commit { ${fields} } }`, {
        commit,
        path: at,
      })
    ).object;
  const entryAt = async (at: string): Promise<Schema.TreeEntry> => {
    const fields = `${ENTRY_FIELDS} submodule { gitUrl } object { ... on Blob { ${BLOB_FIELDS} } }`;
    const { file } = await inCommit(`file(path: $path) { ${fields} }`, at);
    if (!file) throw notFound();
    return file;
  };
  const describe = (entry: Schema.TreeEntry): object => restEntry(request, entry, revision);

  const root = { name: '', path: '', type: 'tree', oid: tree?.oid, size: 0 } as Schema.TreeEntry;
  let entry = path === '' ? root : await entryAt(path);
  if (entry.type === 'tree') {
    const { files } = await inCommit(`files(path: $path) { all { ${ENTRY_FIELDS} } }`, path);
    const entries = (files?.all ?? []).map(describe);
    return request.sendLong(request.wants('object') ? { ...describe(entry), entries } : entries);
  }
  if (entry.type === 'commit')
    return request.send({ ...describe(entry), type: 'submodule', submodule_git_url: entry.submodule?.gitUrl ?? null });
  if (entry.mode === MODE_SYMLINK) {
    const { file } = await inCommit('file(path: $path) { object { ... on Blob { text } } }', path);
    const target = (file?.object as Schema.Blob | null)?.text ?? '';
    const linked = await linkedFile(entry, target, entryAt);
    if (!linked && !request.wants('raw')) return request.send({ ...describe(entry), target });
    entry = linked ?? entry;
  }
  return sendBlob(request, entry.object as Schema.Blob, describe(entry));
}

/** As on GitHub, a link straight to a regular file of the same commit stands for that file. */
async function linkedFile(
  link: Schema.TreeEntry,
  target: string,
  entryAt: (path: string) => Promise<Schema.TreeEntry>,
): Promise<Schema.TreeEntry | undefined> {
  const path = posix.join(posix.dirname(link.path ?? ''), target);
  if (posix.isAbsolute(target) || `${path}/`.startsWith('../')) return undefined;
  try {
    const entry = await entryAt(path);
    return entry.type === 'blob' && entry.mode !== MODE_SYMLINK ? entry : undefined;
  } catch (error) {
    if (error instanceof HttpError && error.status === 404) return undefined;
    throw error;
  }
}

/** In a folder's list GitHub calls a submodule a file. */
function restEntry(
  request: RestRequest,
  { name, path, mode, type, oid, size }: Schema.TreeEntry,
  revision: string,
): object {
  const url = `${request.url}/contents/${encodePath(path ?? '')}?ref=${encodeURIComponent(revision)}`;
  const gitUrl = type === 'commit' ? null : `${request.url}/git/${type}s/${oid}`;
  return {
    name,
    path,
    sha: oid,
    size,
    type: type === 'tree' ? 'dir' : mode === MODE_SYMLINK ? 'symlink' : 'file',
    url,
    html_url: null,
    git_url: gitUrl,
    download_url: type === 'blob' ? baseUrl(request.operation) + rawPath(request.nameWithOwner, oid) : null,
    _links: { self: url, git: gitUrl, html: null },
  };
}
