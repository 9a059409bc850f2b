import { isUtf8 } from 'node:buffer';
import type { Dirent } from 'node:fs';
import { join, relative, sep } from 'node:path';
import { decodeUtf8, isAscii, toBuffer, type ByteString } from '../text/bytes.js';
import { asGitError, GitError, valueOrFailure } from '../runtime/errors.js';
import { FilePath } from '../files/file-path.js';
import { lstatIfPresent, realPathIfPresent, statIfPresent } from '../files/files.js';
import { FolderCache, keysInRange } from '../files/folder-cache.js';
import type { Layout } from '../files/layout.js';
import type { NameRange } from '../text/name-range.js';
import type { Resources } from '../runtime/resources.js';
import { firstIndexWhere, itemAt } from '../lists/search.js';
import { findLayout, isWithin } from '../files/find-layout.js';

export interface FoundRepository {
  /** Its `nameWithOwner`, as bytes. */
  readonly name: ByteString;
  readonly layout: Layout;
  /** The path that the name spells. If that has links, it is not the layout's root. */
  readonly entry: string;
}

/** Asked before the disk is, so a name that passes may be no repository. */
export type KeepName = (name: ByteString) => boolean;

export interface Search {
  readonly range: NameRange;
  readonly reverse: boolean;
  readonly keep: KeepName;
  /** Told of each link that is not followed, with no error, and of each folder that cannot be read. */
  readonly onPassedOver?: (path: string, error?: GitError) => void;
}

/** One of the paths that are served. */
export interface ServedPath {
  find(name: ByteString): FoundRepository | undefined;
  /**
   * In name order. Where two folders give one name, the one that `find` gives is first. Undefined marks a folder that
   * is no repository: a chance to pause.
   */
  scan(search: Search): Iterable<FoundRepository | undefined>;
  /** The name of the repository that a path is or lies in, if that is under this served path. */
  nameAround(path: string): string | undefined;
}

/** A folder that the search has entered. */
interface Place {
  /** With no link in it. */
  readonly folder: FilePath;
  /** What the names in it start with. */
  readonly prefix: ByteString;
  readonly parent?: Place;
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
  readonly #top: Place;

  constructor(
    private readonly absolute: string,
    resources: Resources,
    private readonly followLinks = false,
  ) {
    this.#folders = new FolderCache(resources, keysOfEntry);
    this.#top = { folder: new FilePath(absolute), prefix: '' };
  }

  find(name: ByteString): FoundRepository | undefined {
    const owners = name.split('/');
    if (!owners.every(isEntryName)) return undefined;
    const last = owners.pop() ?? '';
    const place = owners.reduce<Place | undefined>((parent, owner) => parent && this.#enter(parent, owner), this.#top);
    if (!place) return undefined;
    const found = entriesNamed(last).flatMap((entry) => {
      const repository = this.#repositoryAt(place, entry);
      return repository && this.#isSpeltSo(place.folder, entry) ? repository : [];
    });
    return bareFirst(found)[0];
  }

  scan(search: Search): Iterable<FoundRepository | undefined> {
    return this.#scanBelow(this.#top, search);
  }

  nameAround(path: string): string | undefined {
    if (!isWithin(this.absolute, path)) return undefined;
    const parts = relative(this.absolute, path).split(sep);
    const isRepository = (count: number): boolean =>
      valueOrFailure(() => findLayout(join(this.absolute, ...parts.slice(0, count)))) !== undefined;
    let count = 1;
    while (count < parts.length && !isRepository(count)) count++;
    return withoutGitSuffix(parts.slice(0, count).join('/'));
  }

  *#scanBelow(place: Place, search: Search): Generator<FoundRepository | undefined> {
    const { folder, prefix } = place;
    let keys;
    try {
      keys = yield* this.#folders.read(folder);
    } catch (error) {
      const failure = asGitError(error);
      search.onPassedOver?.(folder.absolute, failure);
      return;
    }
    // An entry has two keys, and one that is a repository need not be looked at again as a folder of them.
    const repositories = new Set<ByteString>();
    let previous: ByteString | undefined;
    for (const key of keysInRange(keys, prefix, search.range, search.reverse)) {
      if (key === previous) continue;
      previous = key;
      if (key.endsWith('/')) {
        const entry = key.slice(0, -1);
        const child = repositories.delete(entry) ? undefined : this.#enter(place, entry, search);
        if (child) yield* this.#scanBelow(child, search);
      } else if (search.keep(prefix + key)) {
        const found = entriesNamed(key).flatMap((entry) => {
          const repository = hasKey(keys, `${entry}/`) ? this.#repositoryAt(place, entry, search) : undefined;
          if (repository && !search.reverse) repositories.add(entry);
          return repository ?? [];
        });
        yield* bareFirst(found);
      }
      yield undefined;
    }
  }

  /** One that cannot be read is passed over. */
  #repositoryAt({ folder, prefix }: Place, entry: ByteString, search?: Search): FoundRepository | undefined {
    const path = folder.child(decodeUtf8(entry));
    const mayGoTo = (real: string | undefined): boolean => {
      if (real === undefined || this.followLinks || isWithin(this.absolute, real)) return true;
      search?.onPassedOver?.(path.absolute);
      return false;
    };
    const layout = valueOrFailure(() => {
      const stats = lstatIfPresent(path);
      const real = stats?.isSymbolicLink() ? realPathIfPresent(path) : stats?.isDirectory() && path.absolute;
      const found = real ? findLayout(real) : undefined;
      if (!found || !mayGoTo(found.root.absolute)) return undefined;
      const dotGit = found.workTree?.child('.git');
      return dotGit && lstatIfPresent(dotGit)?.isSymbolicLink() && !mayGoTo(realPathIfPresent(dotGit))
        ? undefined
        : found;
    });
    if (layout instanceof GitError) search?.onPassedOver?.(path.absolute, layout);
    if (!layout || layout instanceof GitError) return undefined;
    const spelt = prefix + entry;
    const top = this.absolute.endsWith(sep) ? this.absolute : this.absolute + sep;
    return { name: prefix + withoutGitSuffix(entry), layout, entry: top + decodeUtf8(spelt) };
  }

  /** Where the file system ignores case, another spelling of a name would get past the rules of access. */
  #isSpeltSo(folder: FilePath, entry: ByteString): boolean {
    const path = folder.child(decodeUtf8(entry));
    return realPathIfPresent(path) === path.absolute || hasKey(this.#folders.keys(folder), `${entry}/`);
  }

  /** The search enters no repository, and no link back to a folder that it is in. */
  #enter(parent: Place, entry: ByteString, search?: Search): Place | undefined {
    const path = parent.folder.child(decodeUtf8(entry));
    const real = valueOrFailure(() => {
      const found = realPathIfPresent(path);
      if (found === undefined || findLayout(found)) return undefined;
      if (found === path.absolute) return found;
      if (!statIfPresent(path)?.isDirectory() || leadsBack(parent, found)) return undefined;
      if (this.followLinks) return this.#isSpeltSo(parent.folder, entry) ? found : undefined;
      search?.onPassedOver?.(path.absolute);
      return undefined;
    });
    if (typeof real !== 'string') return undefined;
    return { folder: new FilePath(real, path.label), prefix: `${parent.prefix}${entry}/`, parent };
  }
}

function leadsBack({ folder, parent }: Place, real: string): boolean {
  return isWithin(real, folder.absolute) || (parent !== undefined && leadsBack(parent, real));
}

/** Of `app.git` and `app`, the one without a working tree is served, and else the first. */
function bareFirst(found: FoundRepository[]): FoundRepository[] {
  return found[0]?.layout.workTree && found[1] && !found[1].layout.workTree ? found.reverse() : found;
}

function entriesNamed(name: ByteString): ByteString[] {
  return [`${name}.git`, name].filter((entry) => withoutGitSuffix(entry) === name);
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
