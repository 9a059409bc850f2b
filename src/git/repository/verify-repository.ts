import { verifyMidxBitmap, verifyPackBitmap } from '../graph/objects/verify-bitmaps.js';
import { GitError, valueOrFailure } from '../runtime/errors.js';
import { verifyGraph } from '../odb/commit-graph/verify-graph.js';
import { Verification } from '../odb/verify/verification.js';
import { verifyDirectory } from '../odb/verify/verify-directory.js';
import type { RepositoryView } from '../view/repository-view.js';
import type { Pacer } from '../runtime/pacer.js';

/** Checks every local loose object, pack, index and bitmap. Alternates are their own repositories' to check. */
export async function verifyRepository(
  view: RepositoryView,
  pacer: Pacer,
  onProgress?: (objectsChecked: number) => void,
): Promise<Verification> {
  const result = new Verification(onProgress);
  await verifyDirectory(view.odb.local, result, pacer);
  await verifyGraph(view.odb, view.odb.local, result, pacer, false);
  const check = { odb: view.odb, result, pacer };
  const packs = valueOrFailure(() => view.odb.local.packSet.packs);
  for (const pack of packs instanceof GitError ? [] : packs)
    if (pack.has('bitmap')) await verifyPackBitmap(check, pack);
  await verifyMidxBitmap(check, view.odb.local);
  return result;
}
