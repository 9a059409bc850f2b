import * as fs from 'node:fs';
import { constants } from 'node:zlib';
import type { FilePath } from '../files/file-path.js';
import { startObjectHash, type Oid } from '../hash/hash.js';
import type { ObjectType } from '../objects/object-type.js';
import { LooseCopy } from '../odb/loose/loose-copy.js';
import { ignoreDoubt, type ObjectCopy, type WritableSource } from '../odb/object-source.js';
import { PackedCopy } from '../odb/pack/packed-copy.js';
import { SourceList } from '../odb/source-list.js';
import { asGitError } from '../runtime/errors.js';
import { inSteps } from '../runtime/steps.js';
import { leadingWord } from '../tables/fanout-table.js';
import type { StagedFile } from './files/staged-file.js';
import { bestEffort, flushFolders } from './files/system.js';
import { inTransaction, type Transaction } from './files/transaction.js';
import type { Job } from './job.js';
import { compress, compressionLevel } from './pack/pack-settings.js';
import { checkCopy } from './stored-objects.js';

const BYTES_PER_STEP = 256 * 1024;

/** The repository's own object directory, as a source that writes loose objects. An alternate is never written to. */
export class WritableDirectory extends SourceList implements WritableSource {
  constructor(private readonly job: Job) {
    super([job.view.odb.local.packed, job.view.odb.local.loose]);
  }

  /** `git gc` spares an unreachable object for as long as its file is new. */
  async freshen(oid: Oid): Promise<boolean> {
    for (const copy of this.copies(oid, leadingWord(oid), ignoreDoubt)) {
      const path = fileToTouch(copy);
      const now = new Date();
      if (!path || (await this.#findFault(copy)) !== undefined) continue;
      if (bestEffort(() => fs.utimesSync(path.absolute, now, now))) return true;
    }
    return false;
  }

  async write(type: ObjectType, content: Buffer): Promise<Oid> {
    const { job } = this;
    const { path, loose, hash } = job.view.odb.local;
    const digest = startObjectHash(hash, type, content.length);
    const hashPart = (start: number, end: number): void => void digest.update(content.subarray(start, end));
    await job.pacer.run(inSteps(content.length, hashPart, BYTES_PER_STEP));
    const oid = digest.digest('hex');
    if (await this.freshen(oid)) return oid;

    const existing = loose.locate(oid, leadingWord(oid), ignoreDoubt);
    const isDamaged = existing !== undefined && (await this.#findFault(existing)) === 'CORRUPT_DATA';
    await inTransaction(job, async (transaction) => {
      const folder = path.child(oid.slice(0, 2));
      const file = await stageLoose(job, transaction, folder, type, content);
      transaction.commit();
      if (isDamaged) file.publishAs(loose.pathOf(oid));
      else file.publishUnlessTaken(loose.pathOf(oid));
      await flushFolders([folder, path]);
    });
    return oid;
  }

  #findFault(copy: ObjectCopy): Promise<string | undefined> {
    return checkCopy(copy, this.job.view.hash, this.job.pacer).then(
      () => undefined,
      (error: unknown) => asGitError(error).code,
    );
  }
}

export async function stageLoose(
  { view }: Job,
  transaction: Transaction,
  folder: FilePath,
  type: string,
  content: Buffer,
): Promise<StagedFile> {
  const level = compressionLevel(view.config, 'core.loosecompression', constants.Z_BEST_SPEED);
  const compressed = await compress(Buffer.concat([Buffer.from(`${type} ${content.length}\0`), content]), level);
  return transaction.stageBytes(folder, 'obj', compressed);
}

/** Touching a cruft pack would do nothing for the times inside it. */
function fileToTouch(copy: ObjectCopy): FilePath | undefined {
  if (copy instanceof LooseCopy) return copy.path;
  return copy instanceof PackedCopy && !copy.pack.has('mtimes') ? copy.pack.pathOf('pack') : undefined;
}
