import { basename, join, resolve } from 'node:path';
import { LRUCache } from 'lru-cache';
import { decodeUtf8, encodeUtf8, type ByteString } from '../text/bytes.js';
import { badInput, quoted } from '../runtime/errors.js';
import { FilePath } from '../files/file-path.js';
import { realPathIfPresent, statIfPresent } from '../files/files.js';
import type { Layout } from '../files/layout.js';
import { inBatches, positionShape, type Listing } from '../lists/listing.js';
import { EVERY_NAME, inRange, rangeBetween, type NameRange } from '../text/name-range.js';
import type { Pacer } from '../runtime/pacer.js';
import { findLayout, withoutDotGit } from './find-layout.js';
import { Repository, type RepositoryOptions } from './repository.js';
import { ServedFolder, withoutGitSuffix, type FoundRepository, type ServedPath } from './served-folder.js';

/** An open repository holds a few kilobytes outside the cache budget, and one more for each pack. */
const MOST_OPEN_REPOSITORIES = 1000;

/** The repositories under the served paths, by name. They are found on disk when asked for, and opened on first use. */
export class Registry {
  readonly #served: readonly { readonly given: string; readonly real: string; readonly path: ServedPath }[];
  readonly #open = new LRUCache<string, Repository>({
    max: MOST_OPEN_REPOSITORIES,
    dispose: (repository) => repository.release(),
  });

  /** Throws BAD_USER_INPUT for a path that is no folder. */
  constructor(
    paths: readonly string[],
    readonly options: RepositoryOptions,
  ) {
    const byRealPath = new Map(paths.map((given) => [realFolder(given), given]));
    this.#served = Array.from(byRealPath, ([real, given]) => ({
      given,
      real,
      path: findLayout(real) ? servedRepository(real, given) : new ServedFolder(real, options.resources),
    }));
  }

  /** Open and refreshed. Where two repositories have come to share a name, the one under the earlier path wins. */
  open(name: string): Repository | undefined {
    const known = this.#open.get(name);
    if (known && this.#isStillNamed(known) && known.refresh()) return known;
    this.#open.delete(name);
    const layout = this.findLayout(name);
    const repository = layout && new Repository(name, layout, this.options);
    if (repository) this.#open.set(name, repository);
    return repository;
  }

  /** Where a repository is, without opening it. */
  findLayout(name: string): Layout | undefined {
    for (const { path } of this.#served) {
      const layout = path.find(encodeUtf8(name));
      if (layout) return layout;
    }
    return undefined;
  }

  /** The name under which the repository in a folder is served, if it is. */
  nameOfFolder(absolute: string): string | undefined {
    const parts = absolute.split('/');
    const names = parts.map((_, start) => withoutGitSuffix(parts.slice(start).join('/')));
    return names.find((name) => this.findLayout(name)?.root.absolute === absolute);
  }

  /** The names that pass a test, in byte order. */
  names(keep: (name: string) => boolean, pacer: Pacer): Listing<string, readonly [ByteString]> {
    return {
      order: 'repositories',
      positionOf: (name) => [encodeUtf8(name)],
      isPosition: positionShape('string'),
      scan: ({ after, before, reverse, batchSize }) =>
        inBatches(this.#namesIn(rangeBetween(after?.[0], before?.[0]), reverse, keep), batchSize, pacer),
    };
  }

  /** Every name, for the start of a command. Throws BAD_USER_INPUT if a path has no repository, or two share a name. */
  survey(): string[] {
    const folders = new Map<ByteString, string>();
    for (const { given, path } of this.#served) {
      const found = [...path.scan(EVERY_NAME, false, () => true)].filter((repository) => repository !== undefined);
      if (found.length === 0) throw badInput(`There is no Git repository in ${quoted(given)}.`);
      for (const { name, layout } of found) {
        const [folder, other] = [layout.root.absolute, folders.get(name)];
        if (other !== undefined && other !== folder) {
          throw badInput(
            `Two repositories have the name ${quoted(decodeUtf8(name))}: ${quoted(other)} and ${quoted(folder)}.`,
          );
        }
        folders.set(name, folder);
      }
    }
    return [...folders.keys()].sort().map(decodeUtf8);
  }

  close(): void {
    this.#open.clear();
  }

  /** A link can be removed or turned to another repository, which a look at the repository itself would not show. */
  #isStillNamed({ name, layout: { root } }: Repository): boolean {
    const folder = withoutGitSuffix(root.absolute);
    const isDirect = this.#served.some(({ real }) =>
      real === root.absolute ? withoutGitSuffix(basename(real)) === name : join(real, name) === folder,
    );
    // An owner's folder may have been moved away, and a link left in its place.
    if (isDirect) return !name.includes('/') || realPathIfPresent(root) === root.absolute;
    return this.findLayout(name)?.root.absolute === root.absolute;
  }

  /** A merge of its own, because the scans must pass on their chances to pause. */
  *#namesIn(range: NameRange, reverse: boolean, keep: (name: string) => boolean): Generator<string | undefined> {
    const scans = this.#served.map(({ path }) => ({
      rest: path.scan(range, reverse, (name) => keep(decodeUtf8(name)))[Symbol.iterator](),
      name: '',
      isDone: false,
    }));
    for (let last = ''; ;) {
      for (const scan of scans) {
        while (!scan.isDone && scan.name === last) {
          const next = scan.rest.next();
          if (next.done) scan.isDone = true;
          else if (next.value) scan.name = next.value.name;
          else yield undefined;
        }
      }
      const heads = scans
        .filter(({ isDone }) => !isDone)
        .map(({ name }) => name)
        .sort();
      const next = reverse ? heads.at(-1) : heads[0];
      if (next === undefined) return;
      last = next;
      yield decodeUtf8(last);
    }
  }
}

function realFolder(given: string): string {
  const path = new FilePath(resolve(given), quoted(given));
  const stats = given.includes('\0') ? undefined : statIfPresent(path);
  if (!stats?.isDirectory()) throw badInput(`${quoted(given)} ${stats ? 'is not a folder' : 'does not exist'}.`);
  return withoutDotGit(realPathIfPresent(path) ?? path.absolute);
}

/** A path that is itself a repository goes by the name that it was given under. */
function servedRepository(real: string, given: string): ServedPath {
  const ownName = encodeUtf8(withoutGitSuffix(basename(withoutDotGit(resolve(given)))) || 'root');
  const find = (name: ByteString): Layout | undefined => (name === ownName ? findLayout(real) : undefined);
  return {
    find,
    scan(range, _reverse, keep): FoundRepository[] {
      const layout = inRange(range, ownName) && keep(ownName) ? find(ownName) : undefined;
      return layout ? [{ name: ownName, layout }] : [];
    },
  };
}
