import type DataLoader from 'dataloader';
import type { KnownObject } from '../git/odb/object-reader.js';
import type { ByteRange } from '../git/odb/stream-content.js';
import type { Repository } from '../git/repository/repository.js';
import type { Origin } from '../git/revisions/resolve-revision.js';
import type { Oid } from '../git/hash/hash.js';
import type { Pacer } from '../git/runtime/pacer.js';
import { Lane } from './lane.js';
import { andThen, type MaybePromise } from './maybe-promise.js';
import { ObjectModel } from './models/objects.js';
import type { Operation } from './operation.js';

type ObjectLoader = DataLoader<Oid, KnownObject | undefined>;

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
    this.#headers ??= this.operation.loader<Oid, KnownObject | undefined>((oids) => objects.headers(oids, this.pacer));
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
    this.#contents ??= this.operation.loader<Oid, KnownObject | undefined>((oids) =>
      objects.parseAll(oids, this.pacer),
    );
    return this.#contents.load(oid).then((known) => this.#require(oid, known));
  }

  /** Claim the bytes from the operation first. Reads run one after another, so that a page of them takes turns. */
  content(oid: Oid, range?: ByteRange): Promise<Buffer> {
    this.#contentLane ??= new Lane(this.pacer);
    return this.#contentLane.run(() => this.repository.objects.content(oid, range, this.pacer.signal));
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

  #require(oid: Oid, known: KnownObject | undefined): KnownObject {
    if (known) return known;
    throw this.repository.odb.missing(this.repository.objects.storedOid(oid));
  }
}
