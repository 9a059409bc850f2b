import type { ObjectHeader, RawObject } from '../objects/object-type.js';
import { asGitError, corruptFile, FileVanishedError, GitError, shouldRetry, whileReading } from '../runtime/errors.js';
import type { FilePath } from '../files/file-path.js';
import { hashObject, type HashAlgorithm, type Oid } from '../hash/hash.js';
import { leadingWord } from '../tables/oid-table.js';
import { runNow, type Steps } from '../runtime/pacer.js';
import type { Resources } from '../runtime/resources.js';
import { Alternates } from './alternates.js';
import { BuiltInCopy } from './built-in-copy.js';
import type { ObjectCopy } from './object-copy.js';
import { ObjectSource } from './object-source.js';
import type { OnDoubt, PackSet } from './pack-set.js';
import type { Pack } from './pack/pack.js';

/** Recovering a delta's base may itself need a base recovered, but not without end. */
const DEEPEST_RECOVERY = 8;

/** In a repository whose packs never stop changing, an absent object must still be an answer. */
const MOST_LOOKS_FOR_ABSENT = 3;

type Use<T> = (copy: ObjectCopy) => T;

/**
 * The stored objects of a repository, over its own object directory and its alternates. It knows nothing of replace
 * refs or grafts, and parses nothing: see ObjectReader.
 */
export class ObjectDatabase {
  readonly local: ObjectSource;
  readonly #alternates: Alternates;
  #sources: readonly ObjectSource[] | undefined;
  #sourcesRemoved = 0;
  readonly #recovering = new Set<Oid>();

  constructor(
    objectsFolder: FilePath,
    readonly hash: HashAlgorithm,
    readonly resources: Resources,
    warn: (message: string) => void,
  ) {
    this.local = new ObjectSource(objectsFolder, true, hash, resources);
    this.#alternates = new Alternates(objectsFolder, warn);
  }

  /** In search order. */
  get sources(): readonly ObjectSource[] {
    return this.#sources ?? this.#listSources();
  }

  /** Sources in search order, packs by name. */
  get packs(): readonly Pack[] {
    const { sources } = this;
    return sources.length === 1 ? this.local.packSet.packs : sources.flatMap((source) => source.packSet.packs);
  }

  /** Changes whenever objects may have been removed from packs. */
  get removals(): number {
    return this.sources.reduce((sum, source) => sum + source.removals, this.#sourcesRemoved);
  }

  /** Notices what Git has changed, at the cost of a few `stat` calls. */
  refresh(): void {
    for (const source of this.#listSources()) source.refresh();
  }

  /** Lists the pack folders again, whatever their times say. */
  rescan(options?: { checkPacks: boolean }): void {
    for (const source of this.#listSources()) source.rescan(options);
  }

  /** Repeats `read`, over the packs that are there then, for as long as Git removes one under it. */
  async overCurrentPacks<T>(read: () => T | Promise<T>): Promise<T> {
    for (let attempt = 1; ; attempt++) {
      try {
        return await read();
      } catch (error) {
        if (!shouldRetry(error, attempt)) throw error;
        this.rescan({ checkPacks: true });
      }
    }
  }

  /** The copy that a read would try first, among the files known now. Damage and absence both give undefined. */
  locate(oid: Oid, onDoubt: OnDoubt = ignoreFailure): ObjectCopy | undefined {
    const word = leadingWord(oid);
    const { sources } = this;
    for (const source of sources) {
      const copy = source.packSet.find(oid, word, onDoubt);
      if (copy) return copy;
    }
    try {
      for (const source of sources) {
        const copy = source.loose.find(oid);
        if (copy) return copy;
      }
    } catch (error) {
      onDoubt(asGitError(error));
    }
    return oid === this.hash.emptyTree ? new BuiltInCopy(oid) : undefined;
  }

  /** Every copy, from each pack's own index: packs in listing order, then loose files. */
  copies(oid: Oid, onFailure: (error: GitError) => void = ignoreFailure): ObjectCopy[] {
    const word = leadingWord(oid);
    const copies: ObjectCopy[] = [];
    const tryToAdd = (find: () => readonly (ObjectCopy | undefined)[]): void => {
      try {
        for (const copy of find()) if (copy) copies.push(copy);
      } catch (error) {
        onFailure(asGitError(error));
      }
    };
    for (const { packSet } of this.sources) {
      for (const pack of packSet.packsThatMayHold(word)) tryToAdd(() => pack.findAll(oid, word));
    }
    for (const source of this.sources) tryToAdd(() => [source.loose.find(oid)]);
    return copies.length === 0 && oid === this.hash.emptyTree ? [new BuiltInCopy(oid)] : copies;
  }

  /** The same, looking again for as long as Git moves the object during the search. */
  currentCopies(oid: Oid): ObjectCopy[] {
    for (let attempt = 1; ; attempt++) {
      const failures: GitError[] = [];
      const copies = this.copies(oid, (error) => failures.push(error));
      const mayHaveMoved = failures.some((error) => shouldRetry(error, attempt));
      if (!mayHaveMoved && (copies.length > 0 || attempt > MOST_LOOKS_FOR_ABSENT)) return copies;
      this.rescan({ checkPacks: mayHaveMoved });
    }
  }

  /** The packs that are known now, as `hasPackSets` takes them. */
  get packSets(): readonly PackSet[] {
    return this.sources.map((source) => source.packSet);
  }

  /** Whether these are still the packs that are known. */
  hasPackSets(listed: readonly PackSet[]): boolean {
    const { packSets } = this;
    return packSets.length === listed.length && packSets.every((packSet, index) => packSet === listed[index]);
  }

  /** An index that is damaged or cannot be read may have lost any object, so a miss then proves nothing. */
  *findDamagedIndex(): Steps<GitError | undefined> {
    for (const { packSet } of this.sources) {
      const damage = yield* packSet.findDamagedIndex();
      if (damage) return damage;
    }
    return undefined;
  }

  /**
   * Runs `use` on a copy of the object; undefined if there is none. If the first copy is missing, corrupt or gone,
   * the folders are listed again and every copy is tried. `hasRescanned` spares a batch from listing them twice.
   */
  withCopy<T>(oid: Oid, use: Use<T>, hasRescanned = false): T | undefined {
    const first = this.locate(oid);
    if (!first) return this.#withAnyCopy(oid, use, hasRescanned, undefined);
    try {
      return use(first);
    } catch (error) {
      return this.#withAnyCopy(oid, use, false, noteFailure(first, error));
    }
  }

  has(oid: Oid): boolean {
    return this.withCopy(oid, () => true) ?? false;
  }

  findHeader(oid: Oid): ObjectHeader | undefined {
    return this.withCopy(oid, (copy) => this.headerOf(copy));
  }

  find(oid: Oid): RawObject | undefined {
    return this.withCopy(oid, (copy) => this.readCopy(copy));
  }

  headerOf(copy: ObjectCopy): ObjectHeader {
    // An offset from a damaged index could lead to another object, whose header would look just as good.
    if (copy.kind === 'packed' && (copy.needsHashCheck || copy.isMarkedCorrupt)) {
      const { type, typeName, size } = this.readCopy(copy);
      return { type, typeName, size };
    }
    this.resources.counters.headerReads++;
    return copy.header();
  }

  readCopy(copy: ObjectCopy, checkHash: boolean = copy.needsHashCheck): RawObject {
    this.resources.counters.contentReads++;
    const object = copy.read(this.#recoverBase);
    const mustCheck = checkHash || (copy.kind === 'packed' && copy.pack.corruptOffsets.size > 0);
    if (mustCheck && hashObject(this.hash, object.typeName, object.content) !== copy.oid) throw hashMismatch(copy);
    return object;
  }

  /** The error for an object that something refers to, but that is not there. */
  missing(oid: Oid): GitError {
    const promised = this.sources.some(({ packSet }) => packSet.packs.some((pack) => pack.has('promisor')));
    const reason = promised ? 'is not in this partial clone, and Packgate never fetches' : 'is missing';
    return new GitError('MISSING_OBJECT', `Object ${oid} ${reason}.`, { oid, promised });
  }

  release(): void {
    for (const source of this.#sources ?? []) source.release();
  }

  #withAnyCopy<T>(oid: Oid, use: Use<T>, hasRescanned: boolean, firstFailure: GitError | undefined): T | undefined {
    let failure = firstFailure;
    for (let attempt = 1, misses = 0; ; attempt++) {
      const hasCheckedPacks = failure !== undefined;
      if (hasCheckedPacks || !hasRescanned) this.rescan({ checkPacks: hasCheckedPacks });
      const failures: GitError[] = [];
      const indexFailures: GitError[] = [];
      const indexed = this.sources.flatMap(
        (source) => source.packSet.findInMidx(oid, leadingWord(oid), ignoreFailure) ?? [],
      );
      for (const copy of [...this.copies(oid, (error) => indexFailures.push(error)), ...indexed]) {
        try {
          return use(copy);
        } catch (error) {
          failures.push(noteFailure(copy, error));
        }
      }
      failures.push(...indexFailures);
      failure = failures.find((error) => error instanceof FileVanishedError);
      if (shouldRetry(failure, attempt)) continue;
      // The object may be in a pack whose index has lost it, so "absent" would be a guess.
      failure = failures[0] ?? runNow(this.findDamagedIndex());
      if (shouldRetry(failure, attempt)) continue;
      // Before a failure stands, the files are checked once for having been repaired.
      if (failure && !hasCheckedPacks) continue;
      if (failure) throw whileReading(oid, failure);
      // A repack that ran between the listing and the look at loose files would have hidden it from both.
      const searched = this.packSets;
      this.refresh();
      if (this.hasPackSets(searched) || ++misses > MOST_LOOKS_FOR_ABSENT) return undefined;
    }
  }

  readonly #recoverBase = (oid: Oid): RawObject | undefined => {
    if (this.#recovering.has(oid) || this.#recovering.size >= DEEPEST_RECOVERY) return undefined;
    this.#recovering.add(oid);
    try {
      const copy = this.locate(oid);
      return copy && this.readCopy(copy, true);
    } catch (error) {
      asGitError(error);
      return undefined;
    } finally {
      this.#recovering.delete(oid);
    }
  };

  #listSources(): readonly ObjectSource[] {
    const known = this.#sources ?? [];
    const alternates = this.#alternates
      .list()
      .map(
        (path) =>
          known.find((source) => source.path.absolute === path.absolute) ??
          new ObjectSource(path, false, this.hash, this.resources),
      );
    const sources = [this.local, ...alternates];
    for (const source of known) {
      if (sources.includes(source)) continue;
      source.release();
      this.#sourcesRemoved += source.removals + 1;
    }
    return (this.#sources = sources);
  }
}

export function hashMismatch({ file, oid }: ObjectCopy): GitError {
  return corruptFile(file, 'HASH_MISMATCH', `what it holds for ${oid} does not hash to that name`);
}

/** Marks a corrupt copy, so that later lookups go straight to another. */
export function noteFailure(copy: ObjectCopy, error: unknown): GitError {
  const failure = asGitError(error);
  if (failure.code === 'CORRUPT_DATA' && copy.kind === 'packed') copy.pack.corruptOffsets.add(copy.offset);
  return failure;
}

/** On the quick path, a file that cannot be read counts as a miss; the thorough search that follows reports it. */
function ignoreFailure(): void {
  return undefined;
}
