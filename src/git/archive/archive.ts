import { pipeline } from 'node:stream';
import { createGzip } from 'node:zlib';
import type { Config } from '../config/config.js';
import { pathspecOf } from '../content/find-path.js';
import { literalIfPresent, parsePathspecs } from '../diff/pathspec.js';
import { diffTrees, type PathFilter } from '../diff/tree-diff.js';
import type { Oid } from '../hash/hash.js';
import { withPromised } from '../odb/promised.js';
import { badInput, quoted } from '../runtime/errors.js';
import type { Pacer } from '../runtime/pacer.js';
import { encodeUtf8 } from '../text/bytes.js';
import type { RepositoryView } from '../view/repository-view.js';
import { archiveEntries, folderEntry, type ArchiveEntry } from './entries.js';
import { writeTar } from './tar.js';
import { writeZip } from './zip.js';

export const ARCHIVE_FORMATS = {
  TAR: { extension: '.tar', mediaType: 'application/x-tar' },
  TAR_GZ: { extension: '.tar.gz', mediaType: 'application/gzip' },
  ZIP: { extension: '.zip', mediaType: 'application/zip' },
} as const;

export type ArchiveFormat = keyof typeof ARCHIVE_FORMATS;

const DEFAULT_UMASK = 0o002;
const LONGEST_PREFIX = 1024;
const CHUNK_BYTES = 256 * 1024;
/** So much may wait for gzip, which works on another thread meanwhile. */
const GZIP_BUFFER_BYTES = 4 * 1024 * 1024;

export interface ArchiveRequest {
  readonly format: ArchiveFormat;
  /** A path that the commit has, or else a pathspec. The entries keep their whole paths. */
  readonly path?: string | undefined;
  /** Goes before each path. A folder ends in a slash. */
  readonly prefix?: string | undefined;
}

/** `git archive`. A bad request fails here, and nothing more is read until the chunks are. */
export async function openArchive(
  view: RepositoryView,
  oid: Oid,
  { format, path, prefix = '' }: ArchiveRequest,
  pacer: Pacer,
): Promise<AsyncIterable<Buffer>> {
  if (prefix.length > LONGEST_PREFIX || /^[/\\]|^\w:|(?:^|[/\\])\.\.(?:[/\\]|$)|\p{Cc}/u.test(prefix))
    throw badInput(`\`prefix\`: ${quoted(prefix)} must be a short relative path, without ".." or control characters.`);
  const commit = view.objects.commit(oid);
  const filter = path ? await withPromised(pacer, () => filterOf(view, commit.tree, path, pacer)) : undefined;
  const start = encodeUtf8(prefix);
  async function* entries(): AsyncGenerator<ArchiveEntry, void> {
    if (start.endsWith('/')) yield folderEntry(start.replace(/\/+$/, '/'), commit.tree);
    for await (const entry of archiveEntries(view, commit, filter, pacer)) yield { ...entry, path: start + entry.path };
  }
  const time = commit.commitTime;
  if (format === 'ZIP') return inChunks(writeZip(entries(), oid, time));
  const tar = inChunks(writeTar(entries(), { commit: oid, time, umask: umaskOf(view.config) }));
  return format === 'TAR' ? tar : gzipped(tar);
}

async function filterOf(
  { objects }: RepositoryView,
  tree: Oid,
  path: string,
  pacer: Pacer,
): Promise<PathFilter | undefined> {
  const filter = parsePathspecs([literalIfPresent(objects, [tree], await pathspecOf(objects, [tree], path, pacer))]);
  for (const file of diffTrees(objects, undefined, tree, filter)) {
    if (file) return filter;
    if (pacer.isDue()) await pacer.pause();
  }
  throw badInput(`\`path\`: ${quoted(path)} matches no file of the commit.`);
}

function umaskOf(config: Config): number {
  const umask = config.string('tar.umask');
  if (umask === undefined || umask === 'user') return umask ? 0o022 : DEFAULT_UMASK;
  return /^0[0-7]*$/.test(umask) ? parseInt(umask, 8) : (config.integer('tar.umask') ?? DEFAULT_UMASK);
}

/** Joins small pieces, and copies all, since the caches may hold the same bytes. */
async function* inChunks(pieces: AsyncIterable<Buffer>): AsyncGenerator<Buffer, void> {
  let chunk = Buffer.allocUnsafe(CHUNK_BYTES);
  let length = 0;
  for await (const piece of pieces) {
    for (let start = 0; start < piece.length;) {
      const copied = piece.copy(chunk, length, start);
      start += copied;
      if ((length += copied) < CHUNK_BYTES) continue;
      yield chunk;
      [chunk, length] = [Buffer.allocUnsafe(CHUNK_BYTES), 0];
    }
  }
  if (length > 0) yield chunk.subarray(0, length);
}

async function* gzipped(chunks: AsyncIterable<Buffer>): AsyncGenerator<Buffer, void> {
  const options = { chunkSize: CHUNK_BYTES, highWaterMark: GZIP_BUFFER_BYTES };
  // A failure of the source destroys the stream, and so surfaces here.
  yield* pipeline(chunks, createGzip(options), () => undefined) as AsyncIterable<Buffer>;
}
