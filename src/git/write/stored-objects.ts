import type { ObjectType } from '../objects/object-type.js';
import type { ObjectCopy } from '../odb/object-source.js';
import type { ObjectDatabase } from '../odb/object-database.js';
import { checkInMemory, checkStreamed, LARGEST_CHECKED_IN_MEMORY } from '../odb/verify/verify-copy.js';
import type { RepositoryView } from '../view/repository-view.js';
import { linesOf, trim } from '../text/bytes.js';
import { matchesTrailer } from '../tables/checksum.js';
import { GitError } from '../runtime/errors.js';
import { readTextIfPresent } from '../files/files.js';
import type { HashAlgorithm, Oid } from '../hash/hash.js';
import type { Pacer, Steps } from '../runtime/pacer.js';
import type { WindowedFile } from '../files/windowed-file.js';
import { PackedCopy } from '../odb/pack/packed-copy.js';

/** An object's content as it is stored, hashed: no replace ref, graft or damage may find its way into a new file. */
export function findStored(odb: ObjectDatabase, oid: Oid, type: ObjectType): Buffer | undefined {
  const object = odb.withCopy(oid, (copy) => odb.readCopy(copy, true));
  if (!object || object.type === type) return object?.content;
  throw new GitError('CORRUPT_DATA', `Object ${oid} is a ${object.type} where a ${type} is expected.`, { oid });
}

/** The commits whose parents a shallow clone does not have. */
export function readShallowCommits({ layout }: RepositoryView): Set<Oid> {
  const text = readTextIfPresent(layout.commonFolder.child('shallow')) ?? '';
  return new Set(linesOf(text).map((line) => trim(line).toLowerCase()));
}

/** Reads this very copy, and throws unless it hashes to its name. */
export async function checkCopy(copy: ObjectCopy, hash: HashAlgorithm, pacer: Pacer): Promise<void> {
  const { size } = copy instanceof PackedCopy ? copy.entry() : copy.header();
  if (size > LARGEST_CHECKED_IN_MEMORY) await checkStreamed(copy, copy.header(), hash, pacer);
  else checkInMemory(copy, hash);
  if (pacer.isDue()) await pacer.pause();
}

/** Readers check only small files. A writer checks every file that it builds on, whatever its size. */
export function* findBadChecksum(files: readonly WindowedFile[], hash: HashAlgorithm): Steps<GitError | undefined> {
  for (const file of files) {
    if (yield* matchesTrailer(file, hash)) continue;
    return file.corrupt('BAD_CHECKSUM', 'its checksum does not match its content');
  }
  return undefined;
}
