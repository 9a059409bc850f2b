import type { ObjectHeader, RawObject } from '../objects/object-type.js';
import { asGitError, corruptFile, FileVanishedError, GitError, shouldRetry, whileReading } from '../runtime/errors.js';
import type { FilePath } from '../files/file-path.js';
import { hashObject, type HashAlgorithm, type Oid } from '../hash/hash.js';
import { leadingWord } from '../tables/fanout-table.js';
import { runNow, type Steps } from '../runtime/pacer.js';
import type { Resources } from '../runtime/resources.js';
import { BorrowedDirectories, type AlternateOptions } from './alternates/borrowed-directories.js';
import { MemorySource } from './memory-source.js';
import { ObjectDirectory } from './object-directory.js';
import { ignoreDoubt, type ObjectCopy, type ObjectSource, type OnDoubt } from './object-source.js';
import type { Pack } from './pack/pack.js';
import type { PackSet } from './packs/pack-set.js';
import { SourceList } from './source-list.js';
import { NotFetchedError, type Promisor } from './promised.js';

/** Recovering a delta's base may itself need a base recovered, but not without end. */
const DEEPEST_RECOVERY = 8;

/** In a repository whose packs never stop changing, an absent object must still be an answer. */
const MOST_LOOKS_FOR_ABSENT = 3;

type Use<T> = (copy: ObjectCopy) => T;

/**
 * The objects of a repository: an ordered list of sources, and what to do when one of them fails or Git changes it. It
 * knows nothing of replace refs or grafts, and parses nothing: see ObjectReader.
 */
export class ObjectDatabase {
  readonly hash: HashAlgorithm;
  readonly resources: Resources;
  /** Set where lazy fetching is on. */
  promisor: Promisor | undefined;
  /** After all others, and in no listing: what every repository has without storing it. */
  readonly #builtIn: MemorySource;
  readonly #recovering = new Set<Oid>();

  private constructor(
    readonly local: ObjectDirectory,
    private readonly borrowed: BorrowedDirectories,
    /** In search order. */
    readonly stored: SourceList,
  ) {
    ({ hash: this.hash, resources: this.resources } = local);
    this.#builtIn = new MemorySource(this.hash);
    this.#builtIn.write('tree', Buffer.alloc(0));
  }

  /** Alternates are found by the first `refresh`. */
  static open(
    objectsFolder: FilePath,
    hash: HashAlgorithm,
    resources: Resources,
    options: AlternateOptions,
  ): ObjectDatabase {
    const local = new ObjectDirectory(objectsFolder, true, hash, resources);
    const borrowed = new BorrowedDirectories(local, options);
    return new ObjectDatabase(
      local,
      borrowed,
      new SourceList([local.packed, borrowed.packed, local.loose, borrowed.loose]),
    );
  }

  /** Another database, which asks `source` first and then shares these. */
  withSource(source: ObjectSource): ObjectDatabase {
    const odb = new ObjectDatabase(this.local, this.borrowed, new SourceList([source, ...this.stored.sources]));
    odb.promisor = this.promisor;
    return odb;
  }

  /** Its own and then its alternates. */
  get directories(): readonly ObjectDirectory[] {
    return [this.local, ...this.borrowed.directories];
  }

  /** Directories in search order, packs by name. */
  get packs(): readonly Pack[] {
    const { directories } = this;
    return directories.length === 1 ? this.local.packSet.packs : directories.flatMap(({ packSet }) => packSet.packs);
  }

  /** Changes whenever objects may have been removed from packs. */
  get removals(): number {
    return this.directories.reduce((sum, { packed }) => sum + packed.removals, this.borrowed.removals);
  }

  /** Notices what Git has changed, at the cost of a few `stat` calls. */
  refresh(): void {
    this.borrowed.update();
    for (const { packed } of this.directories) packed.refresh();
  }

  /** Lists the pack folders again, whatever their times say. */
  rescan(options?: { checkPacks: boolean }): void {
    this.borrowed.update();
    for (const { packed } of this.directories) packed.rescan(options);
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
  locate(oid: Oid, onDoubt: OnDoubt = ignoreDoubt): ObjectCopy | undefined {
    return this.stored.locate(oid, leadingWord(oid), onDoubt) ?? this.#builtIn.locate(oid);
  }

  /** Every copy, in search order. */
  copies(oid: Oid, onFailure: (error: GitError) => void = ignoreDoubt): ObjectCopy[] {
    const copies = this.stored.copies(oid, leadingWord(oid), (error) => error && onFailure(error));
    const builtIn = copies.length === 0 ? this.#builtIn.locate(oid) : undefined;
    return builtIn ? [builtIn] : copies;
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
    return this.directories.map(({ packSet }) => packSet);
  }

  /** Whether these are still the packs that are known. */
  hasPackSets(listed: readonly PackSet[]): boolean {
    const { packSets } = this;
    return packSets.length === listed.length && packSets.every((packSet, index) => packSet === listed[index]);
  }

  /** An index that is damaged or cannot be read may have lost any object, so a miss then proves nothing. */
  *findDamagedIndex(): Steps<GitError | undefined> {
    for (const { packSet } of this.directories) {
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

  /** For a partial clone, which lacks most blobs: the thorough search, which lists folders, is kept for when packs change. */
  seemsToHave(oid: Oid): boolean {
    let isSure = true;
    if (this.locate(oid, () => (isSure = false))) return true;
    const searched = this.packSets;
    this.refresh();
    isSure &&= this.hasPackSets(searched);
    return !isSure && this.has(oid);
  }

  findHeader(oid: Oid): ObjectHeader | undefined {
    return this.withCopy(oid, (copy) => this.headerOf(copy));
  }

  find(oid: Oid): RawObject | undefined {
    return this.withCopy(oid, (copy) => this.readCopy(copy));
  }

  headerOf(copy: ObjectCopy): ObjectHeader {
    if (copy.isSuspect) {
      const { type, typeName, size } = this.readCopy(copy);
      return { type, typeName, size };
    }
    this.resources.counters.headerReads++;
    return copy.header();
  }

  readCopy(copy: ObjectCopy, checkHash = false, isPassing = false): RawObject {
    this.resources.counters.contentReads++;
    const object = copy.read(this.#recoverBase, isPassing);
    const mustCheck = checkHash || copy.needsHashCheck;
    if (mustCheck && hashObject(this.hash, object.typeName, object.content) !== copy.oid) throw hashMismatch(copy);
    return object;
  }

  /** Whether this is a partial clone that may ask its remote. */
  get canFetch(): boolean {
    return this.promisor !== undefined && this.promisor.refusal === undefined;
  }

  /** Whether objects that others refer to may have been left with a remote. */
  get hasPromisorPacks(): boolean {
    return this.packs.some((pack) => pack.has('promisor'));
  }

  /** The error for an object that something refers to, but that is not there. */
  missing(oid: Oid): GitError {
    const promised = this.hasPromisorPacks;
    const { promisor } = this;
    if (promised && promisor && promisor.refusal === undefined) return new NotFetchedError(oid, promisor);
    const refusal = promisor?.refusal ?? '`lazyFetchOrigins` allows no fetch';
    const reason = promised ? `is not in this partial clone, and ${refusal}` : 'is missing';
    return new GitError('MISSING_OBJECT', `Object ${oid} ${reason}.`, { oid, promised });
  }

  release(): void {
    for (const directory of this.directories) directory.release();
  }

  #withAnyCopy<T>(oid: Oid, use: Use<T>, hasRescanned: boolean, firstFailure: GitError | undefined): T | undefined {
    let failure = firstFailure;
    for (let attempt = 1, misses = 0; ; attempt++) {
      const hasCheckedPacks = failure !== undefined;
      if (hasCheckedPacks || !hasRescanned) this.rescan({ checkPacks: hasCheckedPacks });
      const failures: GitError[] = [];
      const indexFailures: GitError[] = [];
      for (const copy of this.#candidates(oid, (error) => indexFailures.push(error))) {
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

  /** A source's shortcut may know a copy that its thorough search cannot reach, as a multi-pack-index may. */
  *#candidates(oid: Oid, onFailure: (error: GitError) => void): Generator<ObjectCopy> {
    const copies = this.copies(oid, onFailure);
    yield* copies;
    for (const source of this.stored.sources) {
      const copy = source.locate(oid, leadingWord(oid), ignoreDoubt);
      if (copy && !copies.some((tried) => placeOf(tried) === placeOf(copy))) yield copy;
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
}

export function hashMismatch({ file, oid }: ObjectCopy): GitError {
  return corruptFile(file, 'HASH_MISMATCH', `what it holds for ${oid} does not hash to that name`);
}

/** Marks a corrupt copy, so that later lookups go straight to another. */
export function noteFailure(copy: ObjectCopy, error: unknown): GitError {
  const failure = asGitError(error);
  if (failure.code === 'CORRUPT_DATA') copy.markCorrupt?.();
  return failure;
}

/** The same for two copies of an object if they are the same bytes. */
export function placeOf({ file, offset }: ObjectCopy): string {
  return `${file} ${offset}`;
}
