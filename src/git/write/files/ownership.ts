import * as fs from 'node:fs';
import { sep } from 'node:path';
import type { FilePath } from '../../files/file-path.js';
import { realPathIfPresent } from '../../files/files.js';
import { bestEffort } from './system.js';
import { SET_GROUP_ID } from './permissions.js';

/** Gives away what was just created in `folder`, and is open as `fd`. */
export type HandOver = (fd: number, folder: FilePath) => void;

/**
 * What root creates would lock the repository's owner out, so it goes to the owner of the Git folder. Undefined for
 * any other user, who cannot give a file away.
 */
export function handOverTo(gitFolder: FilePath): HandOver | undefined {
  if (process.geteuid?.() !== 0) return undefined;
  const inside = `${realPathIfPresent(gitFolder) ?? gitFolder.absolute}${sep}`;
  return (fd, folder) => {
    const parent = fs.statSync(folder.absolute);
    // A symbolic link must not win the repository's owner a file in another's folder.
    const isInside = `${realPathIfPresent(folder) ?? ''}${sep}`.startsWith(inside);
    const owner = isInside ? fs.statSync(gitFolder.absolute) : parent;
    const gid = parent.mode & SET_GROUP_ID ? parent.gid : owner.gid;
    const created = fs.fstatSync(fd);
    if (created.uid !== owner.uid) fs.fchownSync(fd, owner.uid, gid);
    else if (created.gid !== gid) bestEffort(() => fs.fchownSync(fd, owner.uid, gid));
  };
}
