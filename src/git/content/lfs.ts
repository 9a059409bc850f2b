import { createHash } from 'node:crypto';
import { createReadStream } from 'node:fs';
import type { FilePath } from '../files/file-path.js';
import { lstatIfPresent, openIfPresent } from '../files/files.js';
import type { Oid } from '../hash/hash.js';
import { WHOLE_OBJECT, type ByteRange } from '../odb/stream-content.js';
import { corruptFile, GitError, systemCode } from '../runtime/errors.js';
import type { RepositoryView } from '../view/repository-view.js';

/** The specification of Git LFS has a pointer shorter than this. */
const POINTER_SIZE_LIMIT = 1024;
const VERSIONS = ['https://git-lfs.github.com/spec/v1', 'https://hawser.github.com/spec/v1', 'http://git-media.io/v/2'];
const POINTER = /^version (\S+)\n(?:ext-\d-\S+ \S+\n)*oid sha256:([0-9a-f]{64})\nsize (\d{1,15})$/;

export interface LfsPointer {
  /** SHA-256, in hex. */
  readonly oid: string;
  readonly size: number;
}

/** Like Git LFS, this takes CRLF and blank lines. */
export function readLfsPointer({ objects }: RepositoryView, blob: Oid): LfsPointer | undefined {
  const { type, size: length } = objects.header(blob);
  if (type !== 'blob' || length >= POINTER_SIZE_LIMIT) return undefined;
  const text = objects.read(blob).content.toString('latin1').trim();
  const [, version = '', oid = '', size] = POINTER.exec(text.replace(/(?:\r?\n)+/g, '\n')) ?? [];
  return VERSIONS.includes(version) ? { oid, size: Number(size) } : undefined;
}

/** A link could show any file of the machine, and a file of another size is unfinished or damaged. */
export function isLfsStored(view: RepositoryView, pointer: LfsPointer): boolean {
  const stats = lstatIfPresent(pathOf(view, pointer));
  return stats?.isFile() === true && stats.size === pointer.size;
}

export function lfsNotStored({ oid }: LfsPointer): GitError {
  return new GitError('MISSING_OBJECT', `The file is in Git LFS, and lfs/objects does not have its content, ${oid}.`);
}

/** A read of the whole is checked against the name before its last chunk comes out. */
export async function* streamLfsContent(
  view: RepositoryView,
  pointer: LfsPointer,
  { start, end }: ByteRange = WHOLE_OBJECT,
  signal?: AbortSignal,
): AsyncGenerator<Buffer, void> {
  const path = pathOf(view, pointer);
  const fd = isLfsStored(view, pointer) ? openIfPresent(path) : undefined;
  if (fd === undefined) throw lfsNotStored(pointer);
  const digest = start === 0 && end >= pointer.size ? createHash('sha256') : undefined;
  let held: Buffer | undefined;
  try {
    for await (const chunk of createReadStream('', { fd, start, end: end - 1 }) as AsyncIterable<Buffer>) {
      signal?.throwIfAborted();
      digest?.update(chunk);
      if (held) yield held;
      held = chunk;
    }
  } catch (error) {
    const code = signal?.aborted ? undefined : systemCode(error);
    throw code ? new GitError('UNREADABLE', `Cannot read ${path.label}: ${code}.`, { file: path.label }) : error;
  }
  if (digest && digest.digest('hex') !== pointer.oid)
    throw corruptFile(path.label, 'HASH_MISMATCH', 'it does not hash to its name');
  if (held) yield held;
}

function pathOf({ layout }: RepositoryView, { oid }: LfsPointer): FilePath {
  return layout.commonFolder.child(`lfs/objects/${oid.slice(0, 2)}/${oid.slice(2, 4)}/${oid}`);
}
