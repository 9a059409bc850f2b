import { listRefs } from '../../git/ref-filter/list-refs.js';
import { listReflog } from '../../git/refs/list-reflog.js';
import type { Ref } from '../../git/refs/ref-store.js';
import { decodeUtf8, encodeUtf8, toBuffer } from '../../git/support/bytes.js';
import type { Oid } from '../../git/support/hash.js';
import { memoizeFor } from '../../git/support/memoize.js';
import type { Area } from '../area.js';
import { containsText } from '../arguments.js';
import { connect } from '../connection.js';
import { encodeId } from '../ids.js';
import { andThen, type MaybePromise } from '../maybe-promise.js';
import { actor } from '../models/commits.js';
import { defaultPrefixLength, RefModel } from '../models/refs.js';
import { repositoryOf } from '../models/repositories.js';
import type { RepositoryScope } from '../repository-scope.js';

const headOf = memoizeFor((scope: RepositoryScope) => scope.repository.refs.lookUp('HEAD'));

function refModel(scope: RepositoryScope, ref: Ref | undefined): RefModel | undefined {
  return ref && new RefModel(scope, ref);
}

function peeledOid({ scope, ref }: RefModel): MaybePromise<Oid> | undefined {
  // What the store recorded knows nothing of replace refs.
  const stored = scope.repository.objects.overrides.replacements.size === 0 ? ref.peeled : undefined;
  return stored ?? (ref.oid === undefined ? undefined : scope.peel(ref.oid));
}

function unlessNull(scope: RepositoryScope, oid: Oid): Oid | undefined {
  return oid === scope.repository.hash.nullOid ? undefined : oid;
}

export const refs: Area = {
  nodes: {
    Ref(scope, [prefix = '', name = '']) {
      const ref = scope.repository.refs.lookUp(prefix + name);
      return ref && (ref.oid !== undefined || ref.name === 'HEAD')
        ? new RefModel(scope, ref, prefix.length)
        : undefined;
    },
  },
  resolvers: {
    Repository: {
      head: ({ scope }) => refModel(scope, headOf(scope)),
      defaultBranchRef({ scope }) {
        const branch = headOf(scope)?.target;
        return branch === undefined ? undefined : refModel(scope, scope.repository.refs.resolve(branch));
      },
      ref: ({ scope }, { qualifiedName }) =>
        refModel(scope, scope.repository.refs.resolveShort(encodeUtf8(qualifiedName))),
      refs({ scope }, { refPrefix, query, direction, ...page }) {
        const prefix = encodeUtf8(refPrefix ?? '');
        const prefixLength = (name: string): number =>
          prefix.endsWith('/') ? prefix.length : defaultPrefixLength(name);
        const matches = query ? containsText(query) : undefined;
        const keepsName = matches && ((name: string) => matches(decodeUtf8(name.slice(prefixLength(name)))));
        const listing = listRefs(
          scope.repository,
          { prefix, keepsName, isDescending: direction === 'DESC' },
          scope.pacer,
        );
        return connect(scope.operation, listing, page, (ref) => new RefModel(scope, ref, prefixLength(ref.name)));
      },
    },
    Ref: {
      id: ({ scope, ref: { name }, prefixLength }) =>
        encodeId('Ref', scope.repository.name, name.slice(0, prefixLength), name.slice(prefixLength)),
      repository: repositoryOf,
      qualifiedName: ({ ref }) => decodeUtf8(ref.name),
      qualifiedNameRaw: ({ ref }) => toBuffer(ref.name),
      prefix: ({ ref, prefixLength }) => decodeUtf8(ref.name.slice(0, prefixLength)),
      name: ({ ref, prefixLength }) => decodeUtf8(ref.name.slice(prefixLength)),
      oid: ({ ref }) => ref.oid,
      target: ({ scope, ref }) => (ref.oid === undefined ? undefined : scope.object(ref.oid)),
      peeledOid,
      peeled: (model) => andThen(peeledOid(model), (oid) => (oid === undefined ? undefined : model.scope.object(oid))),
      symbolicTarget: ({ ref }) => ref.target && decodeUtf8(ref.target),
      isHead: ({ scope, ref }) => headOf(scope)?.target === ref.name,
      reflog: ({ scope, ref }, page) =>
        connect(scope.operation, listReflog(scope.repository.refs, ref.name, scope.pacer), page, (entry) => ({
          scope,
          entry,
        })),
    },
    ReflogEntry: {
      oldOid: ({ scope, entry }) => unlessNull(scope, entry.oldOid),
      newOid: ({ scope, entry }) => unlessNull(scope, entry.newOid),
      committer: ({ scope, entry }) => actor(scope, entry.committer),
      message: ({ entry }) => decodeUtf8(entry.message),
    },
  },
};
