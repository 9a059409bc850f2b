import * as fs from 'node:fs';
import { constants } from 'node:zlib';
import type { ObjectType } from '../../objects/object-type.js';
import type { ObjectCopy } from '../../odb/object-source.js';
import { asGitError } from '../../runtime/errors.js';
import { startObjectHash, type Oid } from '../../hash/hash.js';
import { bestEffort, flushFolder } from '../../write/files/system.js';
import { inTransaction } from '../../write/files/transaction.js';
import type { Job } from '../../write/job.js';
import { compress, compressionLevel } from '../pack/pack-settings.js';
import { checkCopy } from '../stored-objects.js';
import { inSteps } from '../../runtime/steps.js';
import { checkObject } from './check-object.js';
import { PackedCopy } from '../../odb/pack/packed-copy.js';
import { LooseCopy } from '../../odb/loose/loose-copy.js';

const BYTES_PER_STEP = 256 * 1024;

/** `git hash-object -w`. Where the repository has the object already, that copy is freshened instead. */
export async function writeObject(job: Job, type: ObjectType, content: Buffer): Promise<Oid> {
  const { view, pacer } = job;
  const { local } = view.odb;
  local.rescan();
  await pacer.run(checkObject(view, type, content));
  const digest = startObjectHash(view.hash, type, content.length);
  await pacer.run(inSteps(content.length, (start, end) => digest.update(content.subarray(start, end)), BYTES_PER_STEP));
  const oid = digest.digest('hex');

  let isLooseFileDamaged = false;
  for (const copy of view.odb.copies(oid).filter(canBeFreshened)) {
    const isSound = await checkCopy(copy, view.hash, pacer).then(
      () => true,
      (error: unknown) => {
        isLooseFileDamaged ||= asGitError(error).code === 'CORRUPT_DATA' && copy instanceof LooseCopy;
        return false;
      },
    );
    if (isSound && freshen(copy)) return oid;
  }

  const level = compressionLevel(view.config, 'core.loosecompression', constants.Z_BEST_SPEED);
  const compressed = await compress(Buffer.concat([Buffer.from(`${type} ${content.length}\0`), content]), level);
  await inTransaction(job, async (transaction) => {
    const folder = local.path.child(oid.slice(0, 2));
    const file = await transaction.stageBytes(folder, 'obj', compressed);
    transaction.commit();
    if (isLooseFileDamaged) file.publishAs(local.loose.pathOf(oid));
    else file.publishUnlessTaken(local.loose.pathOf(oid));
    await flushFolder(folder);
    await flushFolder(local.path);
  });
  return oid;
}

/** An alternate is never written to, and touching a cruft pack would do nothing for the times inside it. */
function canBeFreshened(copy: ObjectCopy): copy is PackedCopy | LooseCopy {
  if (copy instanceof PackedCopy) return copy.pack.folder.isLocal && !copy.pack.has('mtimes');
  return copy instanceof LooseCopy && copy.folder.isLocal;
}

/** `git gc` spares an unreachable object for as long as its file is new. */
function freshen(copy: PackedCopy | LooseCopy): boolean {
  const { absolute } = copy instanceof PackedCopy ? copy.pack.pathOf('pack') : copy.path;
  const now = new Date();
  return bestEffort(() => fs.utimesSync(absolute, now, now));
}
