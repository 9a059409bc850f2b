import { corruptFile, quoted } from '../../runtime/errors.js';
import { prefixRange } from '../../text/name-range.js';
import type { Oid } from '../../hash/hash.js';
import type { Pacer } from '../../runtime/pacer.js';
import type { ObjectDirectory } from '../object-directory.js';
import { checkFiles, type Verification } from './verification.js';
import { checkInMemory, checkStreamed, LARGEST_CHECKED_IN_MEMORY } from './verify-copy.js';
import { verifyMidx } from './verify-midx.js';
import { verifyPack } from './verify-pack.js';

/** Checks every loose object, pack and multi-pack-index of one object directory. */
export async function verifyDirectory(directory: ObjectDirectory, result: Verification, pacer: Pacer): Promise<void> {
  for (const shard of result.attempt(() => directory.loose.shards()) ?? []) {
    for (const oid of result.attempt(() => [...directory.loose.oids(prefixRange(shard), false)]) ?? []) {
      await checkFiles(result, () => verifyLoose(directory, oid, result, pacer));
      if (pacer.isDue()) await pacer.pause();
    }
  }
  // If Git repacks meanwhile, the objects that vanished from under the check are in the packs that appeared.
  const checked = new Set<string>();
  for (let round = 0; round < 3; round++) {
    const packs = result.attempt(() => directory.rescan().packs);
    if (!packs) return;
    for (const pack of packs.filter(({ name }) => !checked.has(name))) {
      checked.add(pack.name);
      await verifyPack(pack, result, pacer);
      if (pacer.isDue()) await pacer.pause();
    }
  }
  await verifyMidx(directory, result, pacer, false);
}

async function verifyLoose(
  { loose, hash }: ObjectDirectory,
  oid: Oid,
  result: Verification,
  pacer: Pacer,
): Promise<void> {
  try {
    const copy = loose.find(oid);
    if (!copy) return;
    const header = copy.header();
    if (header.type === 'unknown') {
      result.report(corruptFile(copy.file, 'UNKNOWN_TYPE', `it has the unknown type ${quoted(header.typeName)}`), oid);
    }
    if (header.size > LARGEST_CHECKED_IN_MEMORY) await checkStreamed(copy, header, hash, pacer);
    else checkInMemory(copy, hash);
  } catch (error) {
    result.report(error, oid);
  }
  result.countObject();
}
