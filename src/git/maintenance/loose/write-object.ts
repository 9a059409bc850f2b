import type { Oid } from '../../hash/hash.js';
import type { ObjectType } from '../../objects/object-type.js';
import { checkObject } from '../../write/checks/check-object.js';
import type { Job } from '../../write/job.js';
import { WritableDirectory } from '../../write/writable-directory.js';

/** `git hash-object -w`. Where the repository has the object already, that copy is freshened instead. */
export async function writeObject(job: Job, type: ObjectType, content: Buffer): Promise<Oid> {
  job.view.odb.local.rescan();
  await job.pacer.run(checkObject(job.view, type, content));
  return new WritableDirectory(job).write(type, content);
}
