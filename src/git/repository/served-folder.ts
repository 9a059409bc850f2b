import { isUtf8 } from 'node:buffer';
import type { Dirent } from 'node:fs';
import { sep } from 'node:path';
import { decodeUtf8, toBuffer, type ByteString } from '../support/bytes.js';
import { GitError, valueOrFailure } from '../support/errors.js';
import { FilePath } from '../support/file-path.js';
import { realPathIfPresent } from '../support/files.js';
import { FolderCache } from '../support/folder-cache.js';
import type { Layout } from '../support/layout.js';
import type { NameRange } from '../support/name-range.js';
import type { Resources } from '../support/resources.js';
import { firstIndexWhere, itemAt } from '../support/search.js';
import { findLayout } from './find-layout.js';

export interface FoundRepository {
  /** Its `nameWithOwner`, as bytes. */
  readonly name: ByteString;
  readonly layout: Layout;
}

/** One of the paths that are served. */
export interface ServedPath {
  find(name: ByteString): Layout | undefined;
  /** In name order. Two folders can give one name. Undefined marks a folder that is no repository: a chance to pause. */
  scan(range: NameRange, reverse: boolean): Iterable<FoundRepository | undefined>;
}

export function withoutGitSuffix(name: string): string {
  return name.length > '.git'.length && name.endsWith('.git') ? name.slice(0, -'.git'.length) : name;
}

/**
 * A folder that is searched for repositories, as it is at each moment. A caller's name is only ever compared with
 * the folder's listing, so it cannot reach another file, nor match in another case.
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
    const last = owners.pop() ?? '';
    let folder: FilePath | undefined = new FilePath(this.absolute);
    for (const owner of owners) {
      folder = this.#lists(folder, `${owner}/`) ? this.#plainFolder(folder, owner) : undefined;
      if (!folder) return undefined;
    }
    return this.#layoutsNamed(folder, last)[0];
  }

  scan(range: NameRange, reverse: boolean): Iterable<FoundRepository | undefined> {
    return this.#scanBelow(new FilePath(this.absolute), '', range, reverse);
  }

  *#scanBelow(
    folder: FilePath,
    prefix: ByteString,
    range: NameRange,
    reverse: boolean,
  ): Generator<FoundRepository | undefined> {
    const keys = valueOrFailure(() => this.#folders.keysInRange(folder, prefix, range, reverse));
    if (keys instanceof GitError) return;
    let previous: ByteString | undefined;
    for (const key of keys) {
      if (key === previous) continue;
      previous = key;
      if (key.endsWith('/')) {
        const child = this.#plainFolder(folder, key.slice(0, -1));
        if (child) yield* this.#scanBelow(child, prefix + key, range, reverse);
      } else {
        for (const layout of this.#layoutsNamed(folder, key)) yield { name: prefix + key, layout };
      }
      yield undefined;
    }
  }

  #layoutsNamed(folder: FilePath, name: ByteString): Layout[] {
    return [name, `${name}.git`]
      .filter((entry) => withoutGitSuffix(entry) === name && this.#lists(folder, `${entry}/`))
      .flatMap((entry) => this.#layoutIn(folder.child(decodeUtf8(entry))) ?? []);
  }

  /** A link may lead to a repository, but only to one inside the served folder. One that cannot be read is passed over. */
  #layoutIn(path: FilePath): Layout | undefined {
    const layout = valueOrFailure(() => {
      const real = realPathIfPresent(path);
      if (real === undefined || !this.#contains(real)) return undefined;
      const dotGit = realPathIfPresent(new FilePath(real).child('.git'));
      return dotGit === undefined || this.#contains(dotGit) ? findLayout(real) : undefined;
    });
    return layout instanceof GitError ? undefined : layout;
  }

  /** The search enters neither a repository nor a link, which could form a loop. */
  #plainFolder(parent: FilePath, name: ByteString): FilePath | undefined {
    const folder = parent.child(decodeUtf8(name));
    const isPlain = valueOrFailure(() => !findLayout(folder.absolute) && realPathIfPresent(folder) === folder.absolute);
    return isPlain === true ? folder : undefined;
  }

  #lists(folder: FilePath, key: ByteString): boolean {
    const keys = valueOrFailure(() => this.#folders.keys(folder));
    return (
      !(keys instanceof GitError) &&
      keys[firstIndexWhere(0, keys.length, (index) => itemAt(keys, index) >= key)] === key
    );
  }

  #contains(real: string): boolean {
    return real.startsWith(this.absolute.endsWith(sep) ? this.absolute : this.absolute + sep);
  }
}

/** A folder may be a repository, which sorts by its name, or hold some, which sort after its name and a slash. */
function keysOfEntry(entry: Dirent): ByteString[] {
  const mayBeFolder = entry.isDirectory() || entry.isSymbolicLink();
  if (!mayBeFolder || entry.name === '.git' || !isUtf8(toBuffer(entry.name))) return [];
  return [withoutGitSuffix(entry.name), `${entry.name}/`];
}
