import { Commit } from '../objects/commit.js';
import type { ObjectHeader, ObjectType, RawObject } from '../objects/object-type.js';
import { Tag } from '../objects/tag.js';
import { Tree } from '../objects/tree.js';
import type { CacheTable } from '../runtime/cache.js';
import { asGitError, corruptObject, GitError, limitExceeded, valueOrFailure } from '../runtime/errors.js';
import { parseOidAt, type Oid } from '../hash/hash.js';
import type { Pacer, Steps } from '../runtime/pacer.js';
import { itemAt } from '../lists/search.js';
import { leadingWord } from '../tables/fanout-table.js';
import { ignoreDoubt, type ObjectCopy, type ObjectSource } from './object-source.js';
import type { ObjectDatabase } from './object-database.js';
import { readBatch, type BatchResult } from './read-batch.js';
import { readContent, streamContent, type ByteRange } from './stream-content.js';
import { fetchFailed } from './promised.js';

/** Git gives up on a replacement of a replacement at this depth. */
const DEEPEST_REPLACEMENT = 5;
const LARGEST_PARSED_OBJECT = 256 * 1024 * 1024;
const TARGET_LINE = 'object ';
const HEADER_BYTES = 120;
const PARSED_OVERHEAD_BYTES = 560;

export type ParsedObject = Commit | Tree | Tag;

/** What makes objects read differently from how they are stored. */
export interface Overrides {
  /** From `refs/replace/`; empty unless replace refs are turned on. */
  readonly replacements: ReadonlyMap<Oid, Oid>;
  /** The parents that `shallow` and `info/grafts` give a commit. */
  readonly grafts: ReadonlyMap<Oid, readonly Oid[]>;
}

/** A header, with the parsed object once it has been read. */
export interface KnownObject extends ObjectHeader {
  readonly parsed: ParsedObject | undefined;
}

interface CachedObject extends KnownObject {
  readonly recheckIn: ObjectSource | undefined;
  checkedAt: number;
}

interface Found {
  readonly copy: ObjectCopy;
  readonly header: ObjectHeader;
  readonly content: Buffer | undefined;
}

/** The source that a database adds to a repository's, and that repository's reader. */
interface Overlay {
  readonly source: ObjectSource;
  readonly reader: ObjectReader;
}

type ReadCopy = (copy: ObjectCopy) => Found;

/**
 * Objects as Git's commands see them: replaced, grafted, parsed and cached. `find…` methods give undefined for an
 * absent object; the others throw MISSING_OBJECT.
 */
export class ObjectReader {
  /** Results computed from history. Emptied whenever an answer about the same oids could change. */
  readonly derived: CacheTable<string, unknown>;
  /** What searches have learned of blobs and trees. */
  readonly searched: CacheTable<string, unknown>;
  readonly #cache: CacheTable<Oid, CachedObject>;
  /** Apart, so that a walk through large trees keeps its commits. */
  readonly #trees: CacheTable<Oid, CachedObject>;
  #overrides: Overrides = { replacements: new Map(), grafts: new Map() };
  #removals = 0;
  #refreshes = 0;

  constructor(
    readonly odb: ObjectDatabase,
    private readonly overlay?: Overlay,
  ) {
    if (overlay) this.#overrides = overlay.reader.overrides;
    this.#cache = odb.resources.objects.table();
    this.#trees = odb.resources.deltaBases.table();
    this.derived = odb.resources.derived.table();
    this.searched = odb.resources.searches.table();
  }

  get overrides(): Overrides {
    return this.#overrides;
  }

  refresh(overrides: Overrides): void {
    this.#refreshes++;
    this.odb.refresh();
    const { removals } = this.odb;
    const { replacements, grafts } = this.#overrides;
    if (removals !== this.#removals || overrides.replacements !== replacements || overrides.grafts !== grafts) {
      this.release();
    }
    this.#removals = removals;
    this.#overrides = overrides;
  }

  /** The oid whose content stands for this one. */
  storedOid(oid: Oid): Oid {
    const { replacements } = this.#overrides;
    if (replacements.size === 0) return oid;
    let current = oid;
    for (let depth = 0; depth < DEEPEST_REPLACEMENT; depth++) {
      const replacement = replacements.get(current);
      if (replacement === undefined) return current;
      current = replacement;
    }
    throw corruptObject(oid, 'its replacements are nested too deep');
  }

  /** What is known with no read. */
  cached(oid: Oid): KnownObject | undefined {
    const keeper = this.#keeperOf(oid);
    if (keeper !== this) return keeper.cached(oid);
    const known = this.#cache.get(oid) ?? this.#trees.get(oid);
    if (!known?.recheckIn || known.checkedAt === this.#refreshes) return known;
    known.checkedAt = this.#refreshes;
    if (holds(known.recheckIn, this.storedOid(oid))) return known;
    this.#cache.delete(oid);
    this.#trees.delete(oid);
    return undefined;
  }

  findHeader(oid: Oid): KnownObject | undefined {
    return this.cached(oid) ?? this.#learn(oid, this.#readHeader);
  }

  header(oid: Oid): KnownObject {
    return this.findHeader(oid) ?? this.#throwMissing(oid);
  }

  /** The whole content, in memory. Where the size is not known to be small, use `content` or `stream`. */
  read(oid: Oid): RawObject {
    return this.odb.find(this.storedOid(oid)) ?? this.#throwMissing(oid);
  }

  /** The same for content that is used at once: it takes no memory of its own, and the next read may overwrite it. */
  readInPassing(oid: Oid): RawObject {
    return this.odb.withCopy(this.storedOid(oid), this.#readPassing) ?? this.#throwMissing(oid);
  }

  /** Either of those, unless it is larger. That takes one lookup, and caches no header. */
  readUpTo(oid: Oid, largest: number, isPassing = false): RawObject | undefined {
    const { odb } = this;
    const read = (copy: ObjectCopy): RawObject | false =>
      (copy.size?.() ?? copy.header().size) <= largest && odb.readCopy(copy, false, isPassing);
    return (odb.withCopy(this.storedOid(oid), read) ?? this.#throwMissing(oid)) || undefined;
  }

  /** For a walk through many versions of a folder, which would only flush the cache. */
  treeInPassing(oid: Oid): Tree {
    const { type, content } = this.readInPassing(oid);
    if (type !== 'tree' || content.length > LARGEST_PARSED_OBJECT) return this.tree(oid);
    this.odb.promisor?.noteTree(this.storedOid(oid));
    return new Tree(oid, content, this.odb.hash);
  }

  /** The same for what a tag points to. */
  targetInPassing(oid: Oid): Oid {
    const { type, content } = this.readInPassing(oid);
    const isUsual = type === 'tag' && content.toString('latin1', 0, TARGET_LINE.length) === TARGET_LINE;
    return (isUsual && parseOidAt(this.odb.hash, content, TARGET_LINE.length)) || this.tag(oid).target;
  }

  content(oid: Oid, range?: ByteRange, signal?: AbortSignal): Promise<Buffer> {
    return readContent(this.odb, this.storedOid(oid), range, signal);
  }

  stream(oid: Oid, range?: ByteRange, signal?: AbortSignal): AsyncGenerator<Buffer> {
    return streamContent(this.odb, this.storedOid(oid), range, signal);
  }

  commit(oid: Oid): Commit {
    return expectType(oid, this.#parse(oid), 'commit');
  }

  tree(oid: Oid): Tree {
    return expectType(oid, this.#parse(oid), 'tree');
  }

  /** `tree`, for one that may be huge. */
  *treeInSteps(oid: Oid): Steps<Tree> {
    yield* this.preload(oid);
    return this.tree(oid);
  }

  /** Makes the next read of a huge tree quick. Whatever fails here is left for that read to report. */
  *preload(oid: Oid): Steps<void> {
    try {
      if (!this.cached(oid)?.parsed) yield* this.odb.locate(this.storedOid(oid))?.preload?.() ?? [];
    } catch (error) {
      asGitError(error);
    }
  }

  tag(oid: Oid): Tag {
    return expectType(oid, this.#parse(oid), 'tag');
  }

  /** The header of a tag's target, which must have the type that the tag claims. */
  targetOf(tag: Tag): KnownObject {
    const header = this.header(tag.target);
    if (header.type === tag.targetType) return header;
    throw corruptObject(tag.oid, `the tag calls ${tag.target} a ${tag.targetType}, but it is a ${header.type}`);
  }

  /** `oid^{}`: the first object that is not a tag. */
  peel(oid: Oid): { oid: Oid; type: ObjectHeader['type'] } {
    let current = oid;
    let { type } = this.header(oid);
    // Only replace refs or a forged index can make tags form a ring.
    for (const seen = new Set<Oid>(); type === 'tag';) {
      if (seen.has(current)) throw corruptObject(oid, 'the tag leads back to itself');
      seen.add(current);
      const tag = this.tag(current);
      ({ type } = this.targetOf(tag));
      current = tag.target;
    }
    return { oid: current, type };
  }

  /** One result for each oid, read in storage order. */
  headers(oids: readonly Oid[], pacer: Pacer): Promise<BatchResult<KnownObject>[]> {
    return this.#batch(oids, () => true, this.#readHeader, pacer);
  }

  /** The same for a long list that is unlikely to come again: caching a header costs as much as reading it. */
  headersInPassing(oids: readonly Oid[], pacer: Pacer): Promise<BatchResult<KnownObject>[]> {
    if (this.#overrides.replacements.size > 0) return this.headers(oids, pacer);
    const read = (copy: ObjectCopy): KnownObject => {
      const { type, typeName, size } = this.odb.headerOf(copy);
      return { type, typeName, size, parsed: undefined };
    };
    return readBatch(this.odb, oids, read, pacer);
  }

  /** The same with commits, trees and tags parsed. Blobs are not read. */
  parseAll(oids: readonly Oid[], pacer: Pacer): Promise<BatchResult<KnownObject>[]> {
    return this.#batch(oids, isComplete, this.#readUnlessBlob, pacer);
  }

  /**
   * Fetches those that a partial clone lacks, together with whatever else the request asks for meanwhile. Gives an error
   * for each that is promised but did not come. A caller that goes on to read them can ignore that: the read fails too.
   */
  async prefetch(oids: Iterable<Oid | undefined>, pacer: Pacer): Promise<Map<Oid, GitError>> {
    const { odb } = this;
    const errors = new Map<Oid, GitError>();
    if (!odb.canFetch) return errors;
    const absent = new Set<Oid>();
    let steps = 0;
    for (const oid of oids) {
      if (oid !== undefined && this.lacks(oid)) absent.add(this.storedOid(oid));
      if (++steps % 256 === 0 && pacer.isDue()) await pacer.pause();
    }
    const failures = absent.size > 0 ? await odb.promisor?.fetch([...absent], pacer) : undefined;
    for (const [oid, failure] of failures ?? []) if (failure.isPromised) errors.set(oid, fetchFailed(oid, failure));
    return errors;
  }

  /** Whether a fetch may be worth its while. It is quick, and no proof that the object is absent. */
  lacks(oid: Oid): boolean {
    return this.odb.canFetch && !this.cached(oid) && !this.odb.locate(this.storedOid(oid));
  }

  release(): void {
    this.#cache.clear();
    this.#trees.clear();
    this.derived.clear();
    this.searched.clear();
  }

  /** The caller expects a commit, tree or tag, so the content is read without a look at the header first. */
  #parse(oid: Oid): KnownObject {
    const known = this.cached(oid);
    if (known && isComplete(known)) return known;
    return this.#learn(oid, this.#readContent) ?? this.#throwMissing(oid);
  }

  #learn(oid: Oid, read: ReadCopy): KnownObject | undefined {
    const found = this.odb.withCopy(this.storedOid(oid), read);
    return found && this.#remember(oid, found);
  }

  async #batch(
    oids: readonly Oid[],
    suffices: (known: KnownObject) => boolean,
    read: ReadCopy,
    pacer: Pacer,
  ): Promise<BatchResult<KnownObject>[]> {
    const unread: number[] = [];
    const results: BatchResult<KnownObject>[] = [];
    const recall = (oid: Oid): KnownObject | undefined => {
      const known = this.cached(oid);
      if (known && suffices(known)) return known;
      if (this.storedOid(oid) !== oid) return this.#learn(oid, read);
      unread.push(results.length);
      return undefined;
    };
    for (const oid of oids) {
      if (results.push(valueOrFailure(() => recall(oid))) % 256 === 0 && pacer.isDue()) await pacer.pause();
    }
    if (unread.length === 0) return results;
    // A malformed object is a result here, not a failure of its copy: every copy would be the same.
    const learn = (copy: ObjectCopy): KnownObject | GitError => {
      const found = read(copy);
      return valueOrFailure(() => this.#remember(copy.oid, found));
    };
    const learned = await readBatch(
      this.odb,
      unread.map((index) => itemAt(oids, index)),
      learn,
      pacer,
      read === this.#readUnlessBlob,
    );
    unread.forEach((index, rank) => (results[index] = learned[rank]));
    return results;
  }

  readonly #readHeader: ReadCopy = (copy) => ({ copy, header: this.odb.headerOf(copy), content: undefined });

  readonly #readPassing = (copy: ObjectCopy): RawObject => this.odb.readCopy(copy, false, true);

  readonly #readContent: ReadCopy = (copy) => {
    const header = this.odb.readCopy(copy);
    return { copy, header, content: header.content };
  };

  readonly #readUnlessBlob: ReadCopy = (copy) => {
    const type = copy.type();
    return type === 'blob' || type === 'unknown' ? this.#readHeader(copy) : this.#readContent(copy);
  };

  /** Under an overlay, the repository's own objects stay in the cache that all requests share. */
  #keeperOf(oid: Oid): ObjectReader {
    return this.overlay && !holds(this.overlay.source, oid) ? this.overlay.reader : this;
  }

  #remember(oid: Oid, found: Found): KnownObject {
    const keeper = this.#keeperOf(oid);
    if (keeper !== this) return keeper.#remember(oid, found);
    const { copy, content } = found;
    const { type, typeName, size } = found.header;
    const parsed = content && this.#parseContent(oid, type, content);
    const known = { type, typeName, size, parsed, recheckIn: copy.recheckIn, checkedAt: this.#refreshes };
    if (parsed?.type !== 'tree')
      return this.#cache.set(oid, known, parsed ? size + PARSED_OVERHEAD_BYTES : HEADER_BYTES);
    this.#cache.delete(oid);
    this.odb.promisor?.noteTree(copy.oid);
    return this.#trees.set(oid, known, size + PARSED_OVERHEAD_BYTES);
  }

  #parseContent(oid: Oid, type: ObjectHeader['type'], content: Buffer): ParsedObject | undefined {
    if (type === 'blob' || type === 'unknown') return undefined;
    if (content.length > LARGEST_PARSED_OBJECT) throw limitExceeded(`The ${type} ${oid} is too large to parse.`);
    const { hash } = this.odb;
    if (type === 'commit') return new Commit(oid, content, hash, this.#overrides.grafts.get(oid));
    return type === 'tree' ? new Tree(oid, content, hash) : new Tag(oid, content, hash);
  }

  #throwMissing(oid: Oid): never {
    throw this.odb.missing(this.storedOid(oid));
  }
}

function holds(source: ObjectSource, oid: Oid): boolean {
  return source.locate(oid, leadingWord(oid), ignoreDoubt) !== undefined;
}

function isComplete({ parsed, type }: KnownObject): boolean {
  return parsed !== undefined || type === 'blob' || type === 'unknown';
}

/** The parsed object, which something has referred to as being of this type. */
export function expectType<Type extends Exclude<ObjectType, 'blob'>>(
  oid: Oid,
  known: KnownObject,
  type: Type,
): ParsedObject & { type: Type } {
  if (known.parsed?.type === type) return known.parsed as ParsedObject & { type: Type };
  throw new GitError('CORRUPT_DATA', `Object ${oid} is a ${known.type} where a ${type} is expected.`, { oid });
}
