import { FilePath } from '../files/file-path.js';
import { WindowedFile } from '../files/windowed-file.js';
import type { Oid } from '../hash/hash.js';
import { GitError } from '../runtime/errors.js';
import { inTransaction, READ_ONLY } from '../write/files/transaction.js';
import type { Job } from '../write/job.js';
import { stageIndexes } from '../write/pack/stage-pack.js';
import { FetchError } from './fetch-error.js';
import { indexPack, type IndexedPack } from './index-pack.js';

export interface Delivery {
  readonly wants: readonly Oid[];
  /** Not read until there is a file to put them in, so a repository that cannot be written costs the remote nothing. */
  readonly bytes: AsyncIterable<Buffer> | Iterable<Buffer>;
  readonly maxSize: number;
}

/** Stores a remote's pack as a promisor pack, once all of it has been checked. */
export async function receivePack(
  job: Job,
  { wants, bytes, maxSize }: Delivery,
): Promise<{ objects: number; bytes: number }> {
  const { view, pacer } = job;
  return inTransaction(job, async (transaction) => {
    const pack = transaction.stagePlain(view.odb.local.packFolder, 'pack', READ_ONLY);
    for await (const chunk of bytes) {
      pack.write(chunk);
      if (pacer.isDue()) await pacer.pause();
    }
    await pack.finish();
    const file = WindowedFile.open(new FilePath(pack.path.absolute, "the remote's pack"), view.resources);
    let indexed: IndexedPack;
    try {
      indexed = await indexPack(file, view.hash, wants, maxSize, pacer);
    } catch (error) {
      throw error instanceof GitError ? new FetchError(error.message.replace(/\.$/, ''), true) : error;
    } finally {
      file.release();
    }
    const staged = await stageIndexes(job, transaction, { pack, ...indexed }, { isPromisor: true });
    transaction.commit();
    await staged.publish();
    return { objects: indexed.oids.count, bytes: pack.size };
  });
}
