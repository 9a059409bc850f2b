import { isUtf8 } from 'node:buffer';
import type { Dirent } from 'node:fs';
import { sep } from 'node:path';
import { decodeUtf8, isAscii, toBuffer, type ByteString } from '../text/bytes.js';
import { GitError, valueOrFailure } from '../runtime/errors.js';
import { FilePath } from '../files/file-path.js';
import { lstatIfPresent, realPathIfPresent } from '../files/files.js';
import { FolderCache, keysInRange } from '../files/folder-cache.js';
import type { Layout } from '../files/layout.js';
import type { NameRange } from '../text/name-range.js';
import type { Resources } from '../runtime/resources.js';
import { firstIndexWhere, itemAt } from '../lists/search.js';
import { findLayout } from './find-layout.js';

export interface FoundRepository {
  /** Its `nameWithOwner`, as bytes. */
  readonly name: ByteString;
  readonly layout: Layout;
}

/** Asked before the disk is, so a name that passes may be no repository. */
export type KeepName = (name: ByteString) => boolean;

/** One of the paths that are served. */
export interface ServedPath {
  find(name: ByteString): Layout | undefined;
  /** In name order. Two folders can give one name. Undefined marks a folder that is no repository: a chance to pause. */
  scan(range: NameRange, reverse: boolean, keep: KeepName): Iterable<FoundRepository | undefined>;
}

export function withoutGitSuffix(name: string): string {
  return name.length > '.git'.length && name.endsWith('.git') ? name.slice(0, -'.git'.length) : name;
}

/**
 * A folder that is searched for repositories, as it is at each moment. Finding one by name lists no folder, so it
 * costs the same among any number of them.
 */
export class ServedFolder implements ServedPath {
  readonly #folders: FolderCache;

  constructor(
    private readonly absolute: string,
    resources: Resources,
  ) {
    this.#folders = new FolderCache(resources, keysOfEntry);
  }

  find(name: ByteString): Layout | undefined {
    const owners = name.split('/');
    if (!owners.every(isEntryName)) return undefined;
    const last = owners.pop() ?? '';
    let folder: FilePath | undefined = new FilePath(this.absolute);
    for (const owner of owners) folder &&= this.#plainFolder(folder, owner);
    if (!folder) return undefined;
    for (const entry of entriesNamed(last)) {
      const layout = this.#layoutIn(folder, entry);
      if (layout && this.#isSpeltSo(folder, entry)) return layout;
    }
    return undefined;
  }

  scan(range: NameRange, reverse: boolean, keep: KeepName): Iterable<FoundRepository | undefined> {
    return this.#scanBelow(new FilePath(this.absolute), '', range, reverse, keep);
  }

  *#scanBelow(
    folder: FilePath,
    prefix: ByteString,
    range: NameRange,
    reverse: boolean,
    keep: KeepName,
  ): Generator<FoundRepository | undefined> {
    const keys = valueOrFailure(() => this.#folders.keys(folder));
    if (keys instanceof GitError) return;
    // An entry has two keys, and one that is a repository need not be looked at again as a folder of them.
    const repositories = new Set<ByteString>();
    let previous: ByteString | undefined;
    for (const key of keysInRange(keys, prefix, range, reverse)) {
      if (key === previous) continue;
      previous = key;
      if (key.endsWith('/')) {
        const entry = key.slice(0, -1);
        const child = repositories.delete(entry) ? undefined : this.#plainFolder(folder, entry);
        if (child) yield* this.#scanBelow(child, prefix + key, range, reverse, keep);
      } else if (keep(prefix + key)) {
        for (const entry of entriesNamed(key)) {
          const layout = hasKey(keys, `${entry}/`) ? this.#layoutIn(folder, entry) : undefined;
          if (layout && !reverse) repositories.add(entry);
          if (layout) yield { name: prefix + key, layout };
        }
      }
      yield undefined;
    }
  }

  /** A link may lead to a repository, but only to one inside the served folder. One that cannot be read is passed over. */
  #layoutIn(folder: FilePath, entry: ByteString): Layout | undefined {
    const layout = valueOrFailure(() => {
      const path = folder.child(decodeUtf8(entry));
      const stats = lstatIfPresent(path);
      const real = stats?.isSymbolicLink() ? realPathIfPresent(path) : stats?.isDirectory() && path.absolute;
      if (!real || !this.#contains(real)) return undefined;
      const found = findLayout(real);
      const dotGit = found?.workTree?.child('.git');
      const linked = dotGit && lstatIfPresent(dotGit)?.isSymbolicLink() ? realPathIfPresent(dotGit) : undefined;
      return linked === undefined || this.#contains(linked) ? found : undefined;
    });
    return layout instanceof GitError ? undefined : layout;
  }

  /** Where the file system ignores case, another spelling of a name would get past the rules of access. */
  #isSpeltSo(folder: FilePath, entry: ByteString): boolean {
    const path = folder.child(decodeUtf8(entry));
    return realPathIfPresent(path) === path.absolute || hasKey(this.#folders.keys(folder), `${entry}/`);
  }

  /** The search enters neither a repository nor a link, which could form a loop. */
  #plainFolder(parent: FilePath, name: ByteString): FilePath | undefined {
    const folder = parent.child(decodeUtf8(name));
    const isPlain = valueOrFailure(() => !findLayout(folder.absolute) && realPathIfPresent(folder) === folder.absolute);
    return isPlain === true ? folder : undefined;
  }

  #contains(real: string): boolean {
    return real.startsWith(this.absolute.endsWith(sep) ? this.absolute : this.absolute + sep);
  }
}

function entriesNamed(name: ByteString): ByteString[] {
  return [name, `${name}.git`].filter((entry) => withoutGitSuffix(entry) === name);
}

function hasKey(keys: readonly ByteString[], key: ByteString): boolean {
  return keys[firstIndexWhere(0, keys.length, (index) => itemAt(keys, index) >= key)] === key;
}

/** A name that passes stays in the folder that it is looked up in. */
function isEntryName(name: ByteString): boolean {
  const isSpecial = name === '' || name === '.' || name === '..' || name === '.git';
  return !isSpecial && !name.includes('\0') && !name.includes(sep) && (isAscii(name) || isUtf8(toBuffer(name)));
}

/** A folder may be a repository, which sorts by its name, or hold some, which sort after its name and a slash. */
function keysOfEntry(entry: Dirent): ByteString[] {
  const name = withoutGitSuffix(entry.name);
  return (entry.isDirectory() || entry.isSymbolicLink()) && isEntryName(name) ? [name, `${entry.name}/`] : [];
}
