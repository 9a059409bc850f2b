import { basename, dirname, sep } from 'node:path';
import { decodeUtf8, trimEnd } from '../text/bytes.js';
import { FilePath } from './file-path.js';
import { lstatIfPresent, readStart, realPathIfPresent, statIfPresent } from './files.js';
import type { Layout } from './layout.js';

const LONGEST_POINTER_FILE = 4096;

/** The repository in a folder, bare or with a `.git` folder or file. `absolute` must hold no symbolic link. */
export function findLayout(absolute: string): Layout | undefined {
  const root = new FilePath(absolute);
  const dotGit = root.child('.git');
  const stats = statIfPresent(dotGit);
  const inner = stats?.isFile() ? followPointer(dotGit, 'gitdir: ') : stats && realPathIfPresent(dotGit);
  return (inner === undefined ? undefined : layoutAt(inner, root, root)) ?? layoutAt(absolute, root, undefined);
}

/** `/srv/app/.git` stands for `/srv/app`. */
export function withoutDotGit(absolute: string): string {
  return basename(absolute) === '.git' ? dirname(absolute) : absolute;
}

/** Whether a path is a folder or lies below it. */
export function isWithin(folder: string, path: string): boolean {
  return path === folder || path.startsWith(folder.endsWith(sep) ? folder : folder + sep);
}

function layoutAt(absolute: string, root: FilePath, workTree: FilePath | undefined): Layout | undefined {
  const gitFolder = new FilePath(absolute);
  if (!hasHead(gitFolder)) return undefined;
  const common = followPointer(gitFolder.child('commondir'), '');
  const commonFolder = common === undefined ? gitFolder : gitFolder.resolve(common);
  if (!['objects', 'refs'].every((name) => statIfPresent(commonFolder.child(name))?.isDirectory())) return undefined;
  return { root, gitFolder, commonFolder, workTree, isLinkedWorktree: commonFolder.absolute !== absolute };
}

/** A damaged HEAD still marks a repository: its other refs and its objects can be read. */
function hasHead(gitFolder: FilePath): boolean {
  const stats = lstatIfPresent(gitFolder.child('HEAD'));
  return stats !== undefined && !stats.isDirectory();
}

/** The real path of the folder that a one-line file names, relative to the file's own folder. */
export function followPointer(file: FilePath, prefix: string): string | undefined {
  const target = readPointer(file, prefix);
  return target && realPathIfPresent(target);
}

/** The same as it is written, links and all. */
export function readPointer(file: FilePath, prefix: string): FilePath | undefined {
  const text = statIfPresent(file)?.isFile() ? readStart(file, LONGEST_POINTER_FILE)?.toString('latin1') : undefined;
  if (!text?.startsWith(prefix) || text.includes('\0')) return undefined;
  return file.resolve('..').resolve(decodeUtf8(trimEnd(text.slice(prefix.length))));
}
