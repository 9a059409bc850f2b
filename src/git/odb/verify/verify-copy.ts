import { hashObject, startObjectHash, type HashAlgorithm } from '../../hash/hash.js';
import type { Pacer } from '../../runtime/pacer.js';
import type { ObjectHeader } from '../../objects/object-type.js';
import type { ObjectCopy } from '../object-source.js';
import { hashMismatch } from '../object-database.js';

export const LARGEST_CHECKED_IN_MEMORY = 1024 * 1024;

/** Reads this very copy, with no other to fall back on, and throws unless it hashes to its name. */
export function checkInMemory(copy: ObjectCopy, hash: HashAlgorithm): void {
  const { typeName, content } = copy.read();
  if (hashObject(hash, typeName, content) !== copy.oid) throw hashMismatch(copy);
}

/** The same in turns, and in bounded memory if the object is stored whole. */
export async function checkStreamed(
  copy: ObjectCopy,
  { typeName, size }: ObjectHeader,
  hash: HashAlgorithm,
  pacer: Pacer,
): Promise<void> {
  const digest = startObjectHash(hash, typeName, size);
  for await (const chunk of copy.stream() ?? [copy.read().content]) {
    digest.update(chunk);
    if (pacer.isDue()) await pacer.pause();
  }
  if (digest.digest('hex') !== copy.oid) throw hashMismatch(copy);
}
