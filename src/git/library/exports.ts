import { ARCHIVE_FORMATS, openArchive } from '../archive/archive.js';
import { isLfsStored, readLfsPointer, streamLfsContent } from '../content/lfs.js';
import { withPromised } from '../odb/promised.js';
import { badInput } from '../runtime/errors.js';
import type { Cancellable } from './common.js';
import { oneOf, type Handle } from './handle.js';
import { commitOf } from './history.js';

export interface ArchiveQuery extends Cancellable {
  /** `TAR_GZ` by default. */
  readonly format?: 'TAR' | 'TAR_GZ' | 'ZIP';
  /** A path that the commit has, or else a pathspec. */
  readonly path?: string;
  /** Goes before each path, such as `app/`. */
  readonly prefix?: string;
}

export interface GitLfsPointer {
  /** SHA-256, in hex. */
  readonly oid: string;
  readonly size: number;
  /** Whether `lfs/objects` has the content. */
  readonly isStored: boolean;
}

export interface ExportMethods {
  /** `git archive`. */
  archive(revision: string, query?: ArchiveQuery): AsyncIterable<Buffer>;
  /** Undefined unless the blob is a pointer of Git LFS. */
  readLfsPointer(oid: string): GitLfsPointer | undefined;
  /** What the blob with this oid points to. */
  streamLfsContent(oid: string, options?: Cancellable): AsyncIterable<Buffer>;
}

/** @internal */
export function exportMethods(handle: Handle): ExportMethods {
  return {
    async *archive(revision, { format = 'TAR_GZ', path, prefix, signal } = {}) {
      const job = handle.begin(signal);
      const request = { format: oneOf(format, Object.keys(ARCHIVE_FORMATS), 'format'), path, prefix };
      yield* await openArchive(job.view, await commitOf(job, revision, 'revision'), request, job.pacer);
    },
    readLfsPointer(oid) {
      const pointer = readLfsPointer(handle.repository, handle.oidOf('blob', oid));
      return pointer && { ...pointer, isStored: isLfsStored(handle.repository, pointer) };
    },
    async *streamLfsContent(oid, { signal } = {}) {
      const { view, pacer } = handle.begin(signal);
      const pointer = await withPromised(pacer, () => readLfsPointer(view, handle.oidOf('blob', oid)));
      if (!pointer) throw badInput(`Blob ${oid} is no pointer of Git LFS.`);
      yield* streamLfsContent(view, pointer, undefined, signal);
    },
  };
}
