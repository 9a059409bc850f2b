import { verifyGraph } from '../odb/commit-graph/verify-graph.js';
import { Verification } from '../odb/verify/verification.js';
import { verifyDirectory } from '../odb/verify/verify-directory.js';
import type { RepositoryView } from '../view/repository-view.js';
import type { Pacer } from '../runtime/pacer.js';

/** Checks every local loose object, pack and index. Alternates are their own repositories' to check. */
export async function verifyRepository(
  view: RepositoryView,
  pacer: Pacer,
  onProgress?: (objectsChecked: number) => void,
): Promise<Verification> {
  const result = new Verification(onProgress);
  await verifyDirectory(view.odb.local, result, pacer);
  await verifyGraph(view.odb, view.odb.local, result, pacer, false);
  return result;
}
