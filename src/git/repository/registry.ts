import { basename, resolve } from 'node:path';
import { LRUCache } from 'lru-cache';
import { decodeUtf8, encodeUtf8, type ByteString } from '../text/bytes.js';
import { badInput, GitError, quoted, valueOrFailure } from '../runtime/errors.js';
import { FilePath } from '../files/file-path.js';
import { lstatIfPresent, realPathIfPresent, statIfPresent } from '../files/files.js';
import type { Layout } from '../files/layout.js';
import { doubtAbout } from '../refs/hidden-refs.js';
import { inBatches, positionShape, type Listing } from '../lists/listing.js';
import { inRange, intersect, prefixRange, rangeBetween } from '../text/name-range.js';
import type { Pacer } from '../runtime/pacer.js';
import { findLayout, isWithin, withoutDotGit } from '../files/find-layout.js';
import { namesAround, targetsOf, type Targets } from './link-targets.js';
import { Repository, type RepositoryOptions } from './repository.js';
import { ServedFolder, withoutGitSuffix, type FoundRepository, type Search, type ServedPath } from './served-folder.js';
import { surveyPaths, type GivenPath } from './survey-paths.js';

/** An open repository holds a few kilobytes outside the cache budget, and one more for each pack. */
const MOST_OPEN_REPOSITORIES = 1000;

export interface RegistryOptions extends RepositoryOptions {
  /** Follow symbolic links out of the served folders, and to folders of repositories. */
  readonly followLinks?: boolean | undefined;
  /** Told by `survey` of what is not served, or will not be as the user meant it. */
  readonly warnAtStart?: ((message: string) => void) | undefined;
}

/** Whether a caller's grants cover one name. */
export type IsGranted = (name: string) => boolean;

const EVERYTHING: IsGranted = () => true;

interface Opened {
  readonly repository: Repository;
  readonly entry: string;
  readonly targets: Targets;
}

/**
 * The repositories under the served paths, by name. They are found on disk when asked for, and opened on first use.
 * A name is granted only together with the repositories that it leads into.
 */
export class Registry {
  readonly #served: readonly GivenPath[];
  readonly #paths: readonly ServedPath[];
  readonly #open = new LRUCache<string, Opened>({
    max: MOST_OPEN_REPOSITORIES,
    dispose: ({ repository }) => repository.release(),
  });

  /** Throws BAD_USER_INPUT for a path that is no folder. */
  constructor(
    paths: readonly string[],
    readonly options: RegistryOptions,
  ) {
    const byRealPath = new Map(paths.map((given) => [realFolder(given), given]));
    this.#served = Array.from(byRealPath, ([real, given]) => {
      const layout = valueOrFailure(() => findLayout(real));
      const isRepository = layout !== undefined && !(layout instanceof GitError);
      const path = isRepository
        ? servedRepository(real, given)
        : new ServedFolder(real, options.resources, options.followLinks);
      return { given, path };
    });
    this.#paths = this.#served.map(({ path }) => path);
  }

  /**
   * Open and refreshed. Where two repositories share a name, the one under the earlier path wins. One that is not
   * granted is not opened, so not even its damage shows.
   */
  open(name: string, isGranted = EVERYTHING): Repository | undefined {
    if (!isGranted(name)) return undefined;
    const known = this.#open.get(name);
    if (known && this.#isStillNamed(known)) {
      if (!areGranted(known.targets, isGranted)) return undefined;
      if (known.repository.refresh()) return known.repository;
    }
    this.#open.delete(name);
    const found = this.#find(name);
    if (!found) return undefined;
    const targets = targetsOf(found, this.#paths);
    if (!areGranted(targets, isGranted)) return undefined;
    const repository = new Repository(name, found.layout, this.options);
    this.#open.set(name, { repository, entry: found.entry, targets });
    return repository;
  }

  /** Whether the grants cover a name and all that it leads into. It need not exist, and is not opened. */
  isGranted(name: string, isGranted: IsGranted): boolean {
    if (!isGranted(name)) return false;
    const known = this.#open.peek(name);
    if (known && this.#isStillNamed(known)) return areGranted(known.targets, isGranted);
    const found = this.#find(name);
    return !found || areGranted(targetsOf(found, this.#paths), isGranted);
  }

  /** Where a repository's files are. It is not opened, and no grant is asked. */
  layoutOf(name: string): Layout | undefined {
    return this.#find(name)?.layout;
  }

  /** Whether a caller may be told of a real path. One outside the served paths takes a grant of every name. */
  mayShowPath(absolute: string, isGranted: IsGranted): boolean {
    const names = namesAround(absolute, this.#paths);
    return names.length > 0 ? names.some(isGranted) : isGranted(absolute);
  }

  /** The name under which the repository in a folder is served, if it is, and is granted. */
  nameOfFolder(absolute: string, isGranted = EVERYTHING): string | undefined {
    const parts = absolute.split('/');
    const names = parts.map((_, start) => withoutGitSuffix(parts.slice(start).join('/')));
    return names.find((name) => this.#find(name)?.layout.root.absolute === absolute && this.isGranted(name, isGranted));
  }

  /** The granted names that start with `prefix` and pass a test, in byte order. */
  names(
    keep: (name: string) => boolean,
    pacer: Pacer,
    isGranted = EVERYTHING,
    prefix = '',
  ): Listing<string, readonly [ByteString]> {
    const keepBytes = (bytes: ByteString): boolean => {
      const name = decodeUtf8(bytes);
      return isGranted(name) && keep(name);
    };
    return {
      order: `repositories${prefix}`,
      positionOf: (name) => [encodeUtf8(name)],
      isPosition: positionShape('string'),
      scan: ({ after, before, reverse, batchSize }) => {
        const range = intersect(rangeBetween(after?.[0], before?.[0]), prefixRange(encodeUtf8(prefix)));
        const search = { range, reverse, keep: keepBytes };
        return inBatches(this.#namesIn(search, isGranted), batchSize, pacer);
      },
    };
  }

  /** Every name, for the start of a command. Warns of what is amiss, and throws BAD_USER_INPUT if there is none. */
  survey(): string[] {
    const { hiddenRefs = [], warnAtStart = () => undefined } = this.options;
    for (const pattern of hiddenRefs) {
      const doubt = doubtAbout(encodeUtf8(pattern));
      if (doubt) warnAtStart(`The pattern ${quoted(pattern)} of --hide-refs ${decodeUtf8(doubt)}.`);
    }
    return surveyPaths(this.#served, warnAtStart);
  }

  close(): void {
    this.#open.clear();
  }

  #find(name: string): FoundRepository | undefined {
    for (const path of this.#paths) {
      const found = path.find(encodeUtf8(name));
      if (found) return found;
    }
    return undefined;
  }

  /** A link can be turned, or a namesake appear, which a look at the repository itself would not show. */
  #isStillNamed({ repository: { name, layout }, entry }: Opened): boolean {
    const { root, workTree } = layout;
    const isAlone = (): boolean =>
      entry.endsWith('.git') ? !workTree : !lstatIfPresent(new FilePath(`${entry}.git`, name));
    // An owner's folder may have been moved away, and a link left in its place.
    if (entry === root.absolute && isAlone()) return !name.includes('/') || realPathIfPresent(root) === root.absolute;
    const found = this.#find(name);
    return found?.entry === entry && found.layout.root.absolute === root.absolute;
  }

  /** A merge of its own, because the scans must pass on their chances to pause. */
  *#namesIn(search: Search, isGranted: IsGranted): Generator<string | undefined> {
    const scans = this.#paths.map((path) => ({
      rest: path.scan(search)[Symbol.iterator](),
      head: undefined as FoundRepository | undefined,
      isDone: false,
    }));
    for (let last: ByteString | undefined; ;) {
      let first: FoundRepository | undefined;
      for (const scan of scans) {
        while (!scan.isDone && scan.head?.name === last) {
          const next = scan.rest.next();
          if (next.done) scan.isDone = true;
          else if (next.value) scan.head = next.value;
          else yield undefined;
        }
        const { head, isDone } = scan;
        if (isDone || !head) continue;
        if (!first || (search.reverse ? head.name > first.name : head.name < first.name)) first = head;
      }
      if (!first) return;
      last = first.name;
      yield areGranted(targetsOf(first, this.#paths), isGranted) ? decodeUtf8(last) : undefined;
    }
  }
}

function areGranted(targets: Targets, isGranted: IsGranted): boolean {
  return targets.every((names) => names.some(isGranted));
}

function realFolder(given: string): string {
  const path = new FilePath(resolve(given), quoted(given));
  const stats = given.includes('\0') ? undefined : statIfPresent(path);
  if (!stats?.isDirectory())
    throw badInput(
      `${quoted(given)} ${stats ? 'is not a folder' : 'does not exist'}.${pathHint(given, stats !== undefined)}`,
    );
  return withoutDotGit(realPathIfPresent(path) ?? path.absolute);
}

function pathHint(given: string, exists: boolean): string {
  if (exists) return given.endsWith('.json') ? ' Give a file of settings with --config.' : '';
  if (/^(?:\w+:\/\/|\w+@[\w.-]+:)/.test(given)) return ' Packgate reads repositories on this machine: clone it first.';
  return given.startsWith('~') ? ' Only a shell expands "~": write the whole path.' : '';
}

/** A path that is itself a repository goes by the name that it was given under. */
function servedRepository(real: string, given: string): ServedPath {
  const ownName = encodeUtf8(withoutGitSuffix(basename(withoutDotGit(resolve(given)))) || 'root');
  const find = (name: ByteString): FoundRepository | undefined => {
    const layout = name === ownName ? findLayout(real) : undefined;
    return layout && { name, layout, entry: real };
  };
  return {
    find,
    scan({ range, keep, onPassedOver }) {
      const found = inRange(range, ownName) && keep(ownName) ? valueOrFailure(() => find(ownName)) : undefined;
      if (!(found instanceof GitError)) return [found];
      onPassedOver?.(real, found);
      return [];
    },
    nameAround: (path) => (isWithin(real, path) ? decodeUtf8(ownName) : undefined),
  };
}
