import type DataLoader from 'dataloader';
import type { ObjectType } from '../git/objects/object-type.js';
import type { ObjectCopy } from '../git/odb/object-source.js';
import type { BatchResult } from '../git/odb/read-batch.js';
import { expectType, type KnownObject, type ParsedObject } from '../git/odb/object-reader.js';
import type { ByteRange } from '../git/odb/stream-content.js';
import type { Repository } from '../git/repository/repository.js';
import type { Origin } from '../git/revisions/resolve-revision.js';
import type { Oid } from '../git/hash/hash.js';
import { memoizeFor } from '../git/runtime/memoize.js';
import type { Pacer } from '../git/runtime/pacer.js';
import { Lane } from './lane.js';
import { andThen, type MaybePromise } from './maybe-promise.js';
import type { Operation } from './operation.js';
import { itemAt } from '../git/lists/search.js';

type ObjectLoader = DataLoader<Oid, KnownObject | undefined>;
type ReadBatch = (oids: readonly Oid[]) => Promise<BatchResult<KnownObject>[]>;

const TYPE_NAMES = { commit: 'Commit', tree: 'Tree', blob: 'Blob', tag: 'Tag', unknown: 'UnknownObject' } as const;

const LARGEST_QUICK_OBJECT = 16 * 1024;

const scopesOf = memoizeFor<Operation, Map<string, RepositoryScope | undefined>>(() => new Map());

/**
 * Every way to a repository goes through here, and so past the operation's `access`. Undefined both for one that does
 * not exist and for one that the caller may not read.
 */
export function findRepository(operation: Operation, name: string): RepositoryScope | undefined {
  const scopes = scopesOf(operation);
  if (!scopes.has(name)) {
    const repository = operation.services.registry.open(name, (one) => operation.access.canRead(one));
    scopes.set(name, repository && new RepositoryScope(operation, repository));
  }
  return scopes.get(name);
}

/** For a repository that has been opened under the operation's `access` already. */
export function scopeOf(operation: Operation, repository: Repository): RepositoryScope {
  const scope = scopesOf(operation).get(repository.name) ?? new RepositoryScope(operation, repository);
  scopesOf(operation).set(repository.name, scope);
  return scope;
}

/** The next field that names a repository looks for changes again. */
export function forgetRepositories(operation: Operation): void {
  scopesOf(operation).clear();
}

/** One repository as one operation sees it, with the loaders that gather its reads into batches. */
export class RepositoryScope {
  readonly pacer: Pacer;
  #headers: ObjectLoader | undefined;
  #contents: ObjectLoader | undefined;
  #contentLane: Lane | undefined;

  constructor(
    readonly operation: Operation,
    readonly repository: Repository,
  ) {
    this.pacer = operation.pacer;
  }

  findHeader(oid: Oid): MaybePromise<KnownObject | undefined> {
    const { objects } = this.repository;
    const cached = objects.cached(oid);
    if (cached) return cached;
    this.#headers ??= this.#loader((oids) => objects.headers(oids, this.pacer));
    return this.#headers.load(oid);
  }

  header(oid: Oid): MaybePromise<KnownObject> {
    return andThen(this.findHeader(oid), (known) => this.#require(oid, known));
  }

  /** With `parsed` set, unless it is a blob. */
  parsed(oid: Oid): MaybePromise<KnownObject> {
    const { objects } = this.repository;
    const cached = objects.cached(oid);
    if (cached?.parsed) return cached;
    this.#contents ??= this.#loader((oids) => objects.parseAll(oids, this.pacer));
    return this.#contents.load(oid).then((known) => this.#require(oid, known));
  }

  /** Claim the bytes from the operation first. */
  content(oid: Oid, range?: ByteRange): Promise<Buffer> {
    return this.inLane(() => this.repository.objects.content(oid, range, this.pacer.signal));
  }

  /** Reads of content run one after another, so that a page of them takes turns. */
  inLane<T>(read: () => Promise<T>): Promise<T> {
    return (this.#contentLane ??= new Lane(this.pacer)).run(read);
  }

  /** For an oid from a caller, which may well be absent. */
  findObject(oid: Oid, origin?: Origin): MaybePromise<ObjectModel | undefined> {
    return andThen(this.findHeader(oid), (known) => known && new ObjectModel(this, oid, known, origin));
  }

  /** For an oid that the repository refers to: an absent one is MISSING_OBJECT. */
  object(oid: Oid, origin?: Origin): MaybePromise<ObjectModel> {
    return andThen(this.header(oid), (known) => new ObjectModel(this, oid, known, origin));
  }

  /** For an oid that something refers to as a commit or a tree. It is read whole, since its fields will be wanted. */
  objectOfType(type: 'commit' | 'tree', oid: Oid, origin?: Origin): MaybePromise<ObjectModel> {
    return andThen(this.parsed(oid), (known) => {
      const object = new ObjectModel(this, oid, known, origin);
      return andThen(object.as(type), () => object);
    });
  }

  /** `oid^{}`. The loaders read the tag and its target first, so that the peeling finds them cached. */
  peel(oid: Oid): MaybePromise<Oid> {
    return andThen(this.header(oid), ({ type }) => {
      if (type !== 'tag') return oid;
      const target = andThen(this.parsed(oid), ({ parsed }) =>
        parsed?.type === 'tag' ? this.header(parsed.target) : undefined,
      );
      return andThen(target, () => this.repository.objects.peel(oid).oid);
    });
  }

  /** Has what a partial clone lacks of these fetched before `next` runs, in one batch with what other fields need. */
  whenFetched<T>(oids: readonly (Oid | undefined)[], next: () => Promise<T>): Promise<T> {
    const { odb, objects } = this.repository;
    return odb.canFetch ? objects.prefetch(oids, this.pacer).then(next) : next();
  }

  /** Reads a batch, and once more what it missed but a partial clone could fetch. */
  async readFetching(oids: readonly Oid[], read: ReadBatch): Promise<BatchResult<KnownObject>[]> {
    const { objects } = this.repository;
    const results = await read(oids);
    const missed = oids.filter((_, index) => results[index] === undefined);
    if (missed.length === 0 || !this.repository.odb.canFetch) return results;
    const errors = await objects.prefetch(missed, this.pacer);
    const again = (await read(missed))
      .map((result, index) => result ?? errors.get(objects.storedOid(itemAt(missed, index))))
      .values();
    return results.map((result) => result ?? again.next().value);
  }

  #loader(read: ReadBatch): ObjectLoader {
    const load: ReadBatch = this.repository.odb.canFetch ? (oids) => this.readFetching(oids, read) : read;
    return this.operation.loader<Oid, KnownObject | undefined>(load);
  }

  #require(oid: Oid, known: KnownObject | undefined): KnownObject {
    if (known) return known;
    throw this.repository.odb.missing(this.repository.objects.storedOid(oid));
  }
}

/**
 * An object whose header is known. Its content is read when a field first needs it. It stands here, and not with the
 * other models, because a scope makes it and it reads through its scope.
 */
export class ObjectModel {
  readonly __typename: (typeof TYPE_NAMES)[KnownObject['type']];
  /** The copy that a listing found it as. */
  copy: ObjectCopy | undefined;
  #parsed: MaybePromise<KnownObject> | undefined;

  constructor(
    readonly scope: RepositoryScope,
    readonly oid: Oid,
    readonly header: KnownObject,
    readonly origin: Origin | undefined,
  ) {
    this.__typename = TYPE_NAMES[header.type];
    this.#parsed = header.parsed && header;
  }

  as<Type extends Exclude<ObjectType, 'blob'>>(type: Type): MaybePromise<ParsedObject & { type: Type }> {
    this.#parsed ??= this.header.type === type ? this.scope.parsed(this.oid) : this.header;
    return andThen(this.#parsed, (known) => expectType(this.oid, known, type));
  }

  /** For a field that goes through the object's text. A large object's fields take turns. */
  read<Type extends 'commit' | 'tag', T>(
    type: Type,
    work: (parsed: ParsedObject & { type: Type }, scope: RepositoryScope) => MaybePromise<T>,
  ): MaybePromise<T> {
    const { scope, header } = this;
    return andThen(this.as(type), (parsed) =>
      header.size > LARGEST_QUICK_OBJECT ? scope.pacer.inTurn(() => work(parsed, scope)) : work(parsed, scope),
    );
  }
}
