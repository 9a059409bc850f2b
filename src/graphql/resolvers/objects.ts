import type { ObjectHeader } from '../../git/objects/object-type.js';
import { abbreviate } from '../../git/odb/abbreviate.js';
import { listObjects } from '../../git/odb/listing/list-objects.js';
import type { ObjectFilter } from '../../git/odb/listing/object-selection.js';
import type { ObjectCopy } from '../../git/odb/object-source.js';
import { resolveRevision } from '../../git/revisions/resolve-revision.js';
import { decodeUtf8 } from '../../git/text/bytes.js';
import { badInput, GitError, quoted } from '../../git/runtime/errors.js';
import { isHex, parseOid } from '../../git/hash/hash.js';
import { itemAt } from '../../git/lists/search.js';
import type { Area } from '../area.js';
import { requireNotNegative } from '../arguments.js';
import { connect } from '../connection.js';
import type * as Schema from '../generated/types.js';
import { encodeId } from '../ids.js';
import { mapItems, andThen, type MaybePromise } from '../maybe-promise.js';
import { ObjectModel } from '../models/objects.js';
import { repositoryOf } from '../models/repositories.js';
import type { RepositoryScope } from '../repository-scope.js';
import { rawPath } from '../urls.js';
import { withPromised } from '../../git/odb/promised.js';

export const OBJECT_TYPE_ENUM = {
  commit: 'COMMIT',
  tree: 'TREE',
  blob: 'BLOB',
  tag: 'TAG',
  unknown: 'UNKNOWN',
} as const;
const SHORTEST_DIRECT_BATCH = 1000;
const ORDERS = { OID: 'oid', STORAGE: 'storage', SIZE: 'size', DISK_SIZE: 'disk size' } as const;

export function objectTypeOf(type: Schema.ObjectType): ObjectHeader['type'] {
  return type.toLowerCase() as Lowercase<Schema.ObjectType>;
}

/** An oid of the other hash names nothing here. */
export function findByOid(scope: RepositoryScope, text: string): MaybePromise<ObjectModel | undefined> {
  const oid = parseOid(scope.repository.hash, text);
  return oid === undefined ? undefined : scope.findObject(oid);
}

/** An object that a ref or a tree promises is MISSING_OBJECT if it is absent. A submodule's commit is merely absent. */
export function findByExpression(scope: RepositoryScope, expression: string): MaybePromise<ObjectModel | undefined> {
  const oid = parseOid(scope.repository.hash, expression);
  if (oid) return scope.findObject(oid);
  const { repository, pacer } = scope;
  const resolving = withPromised(pacer, () => pacer.inTurn(() => resolveRevision(repository, expression, pacer)));
  return andThen(resolving, (revision) => {
    if (!revision) return undefined;
    return revision.isSubmodule ? scope.findObject(revision.oid) : scope.object(revision.oid, revision.origin);
  });
}

function nullIfMissing(found: MaybePromise<ObjectModel | undefined>): MaybePromise<ObjectModel | undefined> {
  if (!(found instanceof Promise)) return found;
  return found.catch((error: unknown) => {
    if (error instanceof GitError && error.code === 'MISSING_OBJECT') return undefined;
    throw error;
  });
}

/** A long list of oids is a batch already, and does without a loader's promise for each. */
function lookUpAll(
  scope: RepositoryScope,
  expressions: readonly string[],
): MaybePromise<MaybePromise<ObjectModel | undefined>[]> {
  const { hash, objects } = scope.repository;
  const oids = expressions.length < SHORTEST_DIRECT_BATCH ? [] : expressions.map((text) => parseOid(hash, text));
  if (oids.length === 0 || !oids.every((oid) => oid !== undefined)) {
    return mapItems(expressions, (expression) => nullIfMissing(findByExpression(scope, expression)));
  }
  return scope
    .readFetching(oids, (some) => objects.headersInPassing(some, scope.pacer))
    .then((headers) => {
      let index = 0;
      return mapItems(headers, (header) => {
        const oid = itemAt(oids, index++);
        if (header instanceof GitError && header.code === 'MISSING_OBJECT') return undefined;
        if (header instanceof GitError) throw header;
        return header && new ObjectModel(scope, oid, header, undefined);
      });
    });
}

function parseFilter({ types, oidPrefix, minSize, localOnly, promisorOnly }: Schema.ObjectFilter): ObjectFilter {
  if (oidPrefix && !isHex(oidPrefix)) throw badInput(`\`oidPrefix\` must be hex digits, not ${quoted(oidPrefix)}.`);
  return {
    types: types?.map(objectTypeOf),
    oidPrefix: oidPrefix?.toLowerCase(),
    minSize: requireNotNegative(minSize, 'minSize') ?? undefined,
    localOnly: localOnly ?? false,
    promisorOnly: promisorOnly ?? false,
  };
}

function copyInUse({ scope, oid, copy }: ObjectModel): ObjectCopy {
  const { odb, objects } = scope.repository;
  const found = copy ?? odb.withCopy(objects.storedOid(oid), (candidate) => (odb.headerOf(candidate), candidate));
  if (found) return found;
  throw odb.missing(oid);
}

export const objects: Area = {
  nodes: {
    Object(scope, [hex = '', commit = '', path]) {
      const { hash } = scope.repository;
      const oid = parseOid(hash, hex);
      return oid === undefined
        ? undefined
        : scope.findObject(oid, path === undefined ? undefined : { commit: parseOid(hash, commit), path });
    },
  },
  resolvers: {
    Repository: {
      object({ scope }, { expression, oid }) {
        if (expression != null && oid == null) return findByExpression(scope, expression);
        if (oid != null && expression == null) return findByOid(scope, oid);
        throw badInput('Give either `expression` or `oid`.');
      },
      lookupObjects: ({ scope }, { expressions }) => lookUpAll(scope, expressions),
      objects({ scope }, { filter, order, ...page }) {
        const listing = listObjects(scope.repository.odb, parseFilter(filter ?? {}), ORDERS[order], scope.pacer);
        return connect(scope.operation, listing, page, ({ oid, copy }) =>
          andThen(scope.object(oid), (object) => Object.assign(object, { copy })),
        );
      },
    },
    Object: {
      id({ scope, oid, header, origin }) {
        const place = header.type === 'tree' && origin ? [origin.commit ?? '', origin.path] : [];
        return encodeId('Object', scope.repository.name, oid, ...place);
      },
      abbreviatedOid: ({ scope: { repository, pacer }, oid }) =>
        pacer.inTurn(() => abbreviate(repository.odb, repository.config, oid)),
      repository: repositoryOf,
      type: ({ header }) => OBJECT_TYPE_ENUM[header.type],
      size: ({ header }) => header.size,
      storage: (object) => object.scope.pacer.inTurn(() => ({ scope: object.scope, copy: copyInUse(object) })),
      copies: ({ scope, oid }) =>
        scope.pacer.inTurn(() =>
          scope.repository.odb.currentCopies(scope.repository.objects.storedOid(oid)).map((copy) => ({ scope, copy })),
        ),
      raw({ scope, oid, header }, { offset, length }) {
        const start = Math.min(requireNotNegative(offset, 'offset'), header.size);
        const end = Math.min(start + (requireNotNegative(length, 'length') ?? Infinity), header.size);
        scope.operation.claimInline(
          end - start,
          `The content of ${oid}`,
          'Ask for a slice, or download it from `rawUrl`.',
        );
        return scope.content(oid, { start, end });
      },
      rawUrl: ({ scope, oid }) => scope.operation.services.basePath + rawPath(scope.repository.name, oid),
      replacement({ scope, oid }) {
        const replacement = scope.pacer.inTurn(() => scope.repository.replacementOf(oid));
        return andThen(replacement, (other) => (other === undefined ? undefined : scope.object(other)));
      },
    },
    UnknownObject: { typeName: ({ header }) => decodeUtf8(header.typeName) },
  },
};
