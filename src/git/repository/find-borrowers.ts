import type { FilePath } from '../files/file-path.js';
import { readTextIfPresent, realPathIfPresent } from '../files/files.js';
import type { Layout } from '../files/layout.js';
import { SCAN_EVERYTHING } from '../lists/listing.js';
import { aboutBorrower, type Borrower } from '../maintenance/prune/kept-objects.js';
import { Alternates } from '../odb/alternates/alternates.js';
import { asGitError } from '../runtime/errors.js';
import type { Job } from '../write/job.js';
import type { IsGranted, Registry } from './registry.js';
import { Repository } from './repository.js';

/** Runs `work` with every served repository that reads the objects of `view`, also those that the caller may not read. */
export async function withBorrowers<T>(
  registry: Registry,
  { view, pacer }: Job,
  mayName: IsGranted,
  work: (borrowers: readonly Borrower[]) => Promise<T>,
): Promise<T> {
  const found = new Map<string | undefined, { view: Repository; name: string | undefined }>();
  const [ownFolder, ownObjects] = [view.layout.commonFolder, view.odb.local.path].map(realPathIfPresent);
  try {
    for await (const names of registry.names(() => true, pacer).scan(SCAN_EVERYTHING)) {
      for (const name of names) {
        const shownName = registry.isGranted(name, mayName) ? name : undefined;
        try {
          const layout = registry.layoutOf(name);
          // Worktrees of one repository share a folder, in which all their refs are found.
          const folder = layout && realPathIfPresent(layout.commonFolder);
          if (layout && folder !== ownFolder && !found.has(folder) && objectFoldersOf(layout).includes(ownObjects)) {
            found.set(folder, { view: new Repository(name, layout, registry.options), name: shownName });
          }
        } catch (error) {
          throw aboutBorrower(asGitError(error), shownName);
        }
        if (pacer.isDue()) await pacer.pause();
      }
    }
    return await work([...found.values()]);
  } finally {
    for (const borrower of found.values()) borrower.view.release();
  }
}

/** Its own, which may be a link to another's, and its alternates. */
function objectFoldersOf({ commonFolder }: Layout): (string | undefined)[] {
  const own = commonFolder.child('objects');
  const folders: FilePath[] = [own, ...new Alternates(own, () => undefined).list()];
  // Readers only warn of a list that they cannot read.
  for (const folder of folders) readTextIfPresent(folder.child('info/alternates'));
  return folders.map(realPathIfPresent);
}
