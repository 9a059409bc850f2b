import * as fs from 'node:fs';
import type { FilePath } from '../../../files/file-path.js';
import { listEntries, lstatIfPresent } from '../../../files/files.js';
import { passesThroughLink } from '../../../refs/files/loose-refs.js';
import { GitError } from '../../../runtime/errors.js';
import { decodeUtf8, type ByteString } from '../../../text/bytes.js';
import { bestEffort, succeeds, writing } from '../../files/system.js';
import { lockedError } from '../../files/transaction.js';
import { foldersOf } from '../ref-edit.js';

/** The file of a ref, or with `logs/` that of its log. A link could lead a write out of the repository. */
export function fileOf(root: FilePath, name: ByteString, prefix: '' | 'logs/' = ''): FilePath {
  const path = root.child(decodeUtf8(prefix + name));
  if (!passesThroughLink(root, prefix + name, 0)) return path;
  throw throughLink(path);
}

export function throughLink({ label: file }: FilePath): GitError {
  return new GitError('UNSUPPORTED_FORMAT', `Cannot write ${file} through a symbolic link.`, { file });
}

/** Refs that have been packed or deleted can leave empty folders where a file is to go. */
export function removeEmptyFolders(path: FilePath): void {
  if (!lstatIfPresent(path)?.isDirectory()) return;
  for (const entry of listEntries(path)) {
    const child = path.child(decodeUtf8(entry.name));
    if (entry.isDirectory()) removeEmptyFolders(child);
    else if (entry.name.endsWith('.lock')) throw lockedError(child);
  }
  writing(path, () => succeeds(() => fs.rmdirSync(path.absolute), 'ENOENT'));
}

/** Those of a deleted ref and of its log. As in Git, `refs/heads` and its like stay. */
export function removeEmptyParents(root: FilePath, name: ByteString, prefixes = ['', 'logs/']): void {
  const folders = foldersOf(name).slice(1).reverse();
  for (const prefix of prefixes) {
    folders.every((folder) => bestEffort(() => fs.rmdirSync(root.childBytes(prefix + folder).absolute)));
  }
}
