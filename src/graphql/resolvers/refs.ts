import type DataLoader from 'dataloader';
import type { Subject } from '../../git/ref-filter/atoms/atom.js';
import { divergenceFrom } from '../../git/ref-filter/divergence.js';
import { storedPeel } from '../../git/ref-filter/peel.js';
import { listReflog } from '../../git/refs/list-reflog.js';
import type { Ref } from '../../git/refs/ref-store.js';
import { ShortNames } from '../../git/refs/short-names.js';
import { upstreamOf } from '../../git/refs/upstream.js';
import type { AheadBehind } from '../../git/graph/ahead-behind.js';
import { requireCommit } from '../../git/revisions/resolve-revision.js';
import { decodeUtf8, encodeUtf8, toBuffer } from '../../git/text/bytes.js';
import type { Oid } from '../../git/hash/hash.js';
import { memoizeFor } from '../../git/runtime/memoize.js';
import type { Area } from '../area.js';
import { connect } from '../connection.js';
import { encodeId } from '../ids.js';
import { andThen, type MaybePromise } from '../maybe-promise.js';
import { actor } from '../models/commits.js';
import { RefModel } from '../models/refs.js';
import { repositoryOf } from '../models/repositories.js';
import type { RepositoryScope } from '../repository-scope.js';
import { connectRefs } from './ref-listing.js';

const headOf = memoizeFor((scope: RepositoryScope) => scope.repository.refs.lookUp('HEAD'));
const shortNamesOf = memoizeFor(
  ({ repository }: RepositoryScope) => new ShortNames(repository.refs, repository.config),
);

type DivergenceLoader = DataLoader<Subject, AheadBehind | undefined>;
const divergenceLoadersOf = memoizeFor<RepositoryScope, Map<string, DivergenceLoader>>(() => new Map());

/** The base is resolved once, so that all batches of a stream count against the same commit. */
function divergenceLoader(scope: RepositoryScope, base: string): DivergenceLoader {
  const { repository, pacer } = scope;
  const loaders = divergenceLoadersOf(scope);
  let loader = loaders.get(base);
  if (!loader) {
    let resolving: Promise<Oid> | undefined;
    const load = async (subjects: readonly Subject[]): Promise<(AheadBehind | undefined)[]> =>
      divergenceFrom(repository, await (resolving ??= requireCommit(repository, base, 'base', pacer)), subjects, pacer);
    loaders.set(base, (loader = scope.operation.loader(load)));
  }
  return loader;
}

function refModel(scope: RepositoryScope, ref: Ref | undefined): RefModel | undefined {
  return ref && new RefModel(scope, ref);
}

function peeledOid({ scope, ref }: RefModel): MaybePromise<Oid> | undefined {
  return storedPeel(scope.repository, ref) ?? (ref.oid === undefined ? undefined : scope.peel(ref.oid));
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
      refs: ({ scope }, args, _context, info) => connectRefs(scope, args, info),
    },
    Ref: {
      id: ({ scope, ref: { name }, prefixLength }) =>
        encodeId('Ref', scope.repository.name, name.slice(0, prefixLength), name.slice(prefixLength)),
      repository: repositoryOf,
      qualifiedName: ({ ref }) => decodeUtf8(ref.name),
      qualifiedNameRaw: ({ ref }) => toBuffer(ref.name),
      prefix: ({ ref, prefixLength }) => decodeUtf8(ref.name.slice(0, prefixLength)),
      name: ({ ref, prefixLength }) => decodeUtf8(ref.name.slice(prefixLength)),
      shortName: ({ scope, ref }) => scope.pacer.inTurn(() => decodeUtf8(shortNamesOf(scope).of(ref.name))),
      oid: ({ ref }) => ref.oid,
      target: ({ scope, ref }) => (ref.oid === undefined ? undefined : scope.object(ref.oid)),
      peeledOid,
      peeled: (model) => andThen(peeledOid(model), (oid) => (oid === undefined ? undefined : model.scope.object(oid))),
      symbolicTarget: ({ ref }) => ref.target && decodeUtf8(ref.target),
      isHead: ({ scope, ref }) => headOf(scope)?.target === ref.name,
      upstream({ scope, ref }) {
        const { repository, pacer } = scope;
        return pacer.inTurn(() => {
          const name = upstreamOf(repository, ref.name).ref;
          return name === undefined ? undefined : refModel(scope, repository.refs.resolve(name));
        });
      },
      aheadBehind: ({ scope, ref }, { base }) =>
        ref.oid === undefined ? undefined : divergenceLoader(scope, base).load({ oid: ref.oid, ref }),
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
