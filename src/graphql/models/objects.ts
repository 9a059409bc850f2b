import type { ObjectType } from '../../git/objects/object-type.js';
import type { ObjectCopy } from '../../git/odb/object-copy.js';
import { expectType, type KnownObject, type ParsedObject } from '../../git/odb/object-reader.js';
import type { Origin } from '../../git/revisions/resolve-revision.js';
import type { Oid } from '../../git/hash/hash.js';
import { andThen, type MaybePromise } from '../maybe-promise.js';
import type { RepositoryScope } from '../repository-scope.js';

const TYPE_NAMES = { commit: 'Commit', tree: 'Tree', blob: 'Blob', tag: 'Tag', unknown: 'UnknownObject' } as const;

const LARGEST_QUICK_OBJECT = 16 * 1024;

/** An object whose header is known. Its content is read when a field first needs it. */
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

export type GitObjectModel = ObjectModel;
export type CommitModel = ObjectModel;
export type TagModel = ObjectModel;
export type TreeModel = ObjectModel;
export type BlobModel = ObjectModel;
export type UnknownObjectModel = ObjectModel;
