import { readlinkSync } from 'node:fs';
import { isAbsolute, join, sep } from 'node:path';
import { FilePath } from '../files/file-path.js';
import { ifPresent, lstatIfPresent, realPathIfPresent } from '../files/files.js';
import { GitError, valueOrFailure } from '../runtime/errors.js';
import { readPointer } from '../files/find-layout.js';
import type { FoundRepository, ServedPath } from './served-folder.js';

/** As many as Linux follows in one path. */
const MOST_LINKS = 40;

/** The repositories that a name leads into, each as its own names: it has several where served paths overlap. */
export type Targets = readonly (readonly string[])[];

/** What symbolic links, a `.git` file and a linked worktree's `commondir` make part of a repository. */
export function targetsOf(found: FoundRepository, served: readonly ServedPath[]): Targets {
  const targets = valueOrFailure(() => waysOut(found).map((path) => ownNames(path, served)));
  // A target that cannot be told has no name that could be granted.
  return targets instanceof GitError ? [[]] : targets.filter((names) => names.length > 0);
}

export function namesAround(path: string, served: readonly ServedPath[]): string[] {
  return served.flatMap((one) => one.nameAround(path) ?? []);
}

/** The paths, as they are written, by which a repository's parts may lie in another. An ordinary one has none. */
function waysOut({
  entry,
  layout: { root, workTree, gitFolder, commonFolder, isLinkedWorktree },
}: FoundRepository): FilePath[] {
  const dotGit = workTree?.child('.git');
  return [
    entry === root.absolute ? undefined : new FilePath(entry),
    dotGit && dotGit.absolute !== gitFolder.absolute ? (readPointer(dotGit, 'gitdir: ') ?? dotGit) : undefined,
    isLinkedWorktree ? readPointer(gitFolder.child('commondir'), '') : undefined,
    ...[commonFolder.child('objects'), commonFolder.child('refs')].filter(isLink),
  ].filter((path) => path !== undefined);
}

/** What lies outside the served paths has no name of its own, and goes by the last served link on the way to it. */
function ownNames(path: FilePath, served: readonly ServedPath[]): string[] {
  const names = namesAround(realPathIfPresent(path) ?? path.absolute, served);
  if (names.length > 0) return names;
  return (
    spellings(path.absolute)
      .map((spelling) => namesAround(spelling, served))
      .findLast(({ length }) => length > 0) ?? []
  );
}

/** How a path reads at each link that resolving it meets. */
function spellings(path: string): string[] {
  const found: string[] = [];
  const rest = path.split(sep);
  for (let folder: string = sep; rest.length > 0 && found.length < MOST_LINKS;) {
    const next = new FilePath(join(folder, rest.shift() ?? ''));
    const target = isLink(next) ? ifPresent(next, () => readlinkSync(next.absolute)) : undefined;
    if (target === undefined) {
      folder = next.absolute;
      continue;
    }
    found.push(join(next.absolute, ...rest));
    rest.unshift(...target.split(sep));
    if (isAbsolute(target)) folder = sep;
  }
  return found;
}

function isLink(path: FilePath): boolean {
  return lstatIfPresent(path)?.isSymbolicLink() ?? false;
}
