import { listMidxEntries, listPackEntries, listPacks } from '../../git/odb/listing/entry-listings.js';
import type { ObjectCopy } from '../../git/odb/object-copy.js';
import type { ObjectSource } from '../../git/odb/object-source.js';
import { statisticsOf } from '../../git/odb/pack/pack-summary.js';
import { countLoose, packFolderGarbage, packTotals } from '../../git/odb/source-counts.js';
import { Verification } from '../../git/odb/verify/verification.js';
import { verifyMidx } from '../../git/odb/verify/verify-midx.js';
import { verifyPack } from '../../git/odb/verify/verify-pack.js';
import { verifyRepository } from '../../git/repository/verify-repository.js';
import { parseOid } from '../../git/support/hash.js';
import { memoizeFor } from '../../git/support/memoize.js';
import type { Area } from '../area.js';
import { connect } from '../connection.js';
import { encodeId } from '../ids.js';
import type { MaybePromise } from '../maybe-promise.js';
import { repositoryOf } from '../models/repositories.js';
import { MultiPackIndexModel, PackModel, type ObjectCopyModel, type ObjectSourceModel } from '../models/storage.js';
import type { RepositoryScope } from '../repository-scope.js';
import { OBJECT_TYPE_ENUM } from './objects.js';

const STORAGE_KINDS = { loose: 'LOOSE', packed: 'PACKED', 'built-in': 'BUILT_IN' } as const;

const looseCountsOf = memoizeFor(({ scope, source }: ObjectSourceModel) => scope.pacer.run(countLoose(source)));
const packTotalsOf = memoizeFor(({ scope, source }: ObjectSourceModel) => scope.pacer.run(packTotals(source)));

function findPack(scope: RepositoryScope, sources: readonly ObjectSource[], name: string): PackModel | undefined {
  const baseName = name.replace(/\.(?:pack|idx)$/, '');
  const pack = sources.map(({ packSet }) => packSet.byBaseName.get(baseName)).find(Boolean);
  return pack && new PackModel(scope, pack);
}

function sourcesAt(scope: RepositoryScope, label: string | undefined): ObjectSource[] {
  return scope.repository.odb.sources.filter(({ path }) => path.label === label);
}

/** For what needs a pack's entries in file order, which may have to be sorted first. */
function withOffsetOrder<T>(read: (copy: ObjectCopy) => T): (model: ObjectCopyModel) => MaybePromise<T> {
  return ({ scope, copy }) => {
    if (copy.kind !== 'packed') return read(copy);
    return offsetOrdersOf(scope)(copy.pack).then(() => scope.pacer.inTurn(() => read(copy)));
  };
}

const offsetOrdersOf = memoizeFor((scope: RepositoryScope) =>
  memoizeFor((pack: PackModel['pack']) => scope.pacer.run(pack.loadOffsetOrder())),
);

async function verification(check: (result: Verification) => Promise<void>): Promise<Verification> {
  const result = new Verification();
  await check(result);
  return result;
}

export const storage: Area = {
  nodes: {
    Pack: (scope, [source, name = '']) => findPack(scope, sourcesAt(scope, source), name),
    MultiPackIndex: (scope, [source]) =>
      sourcesAt(scope, source).map((found) => MultiPackIndexModel.of(scope, found))[0],
  },
  resolvers: {
    Repository: {
      packs: ({ scope }, page) =>
        connect(
          scope.operation,
          listPacks(scope.repository.odb, scope.pacer),
          page,
          (pack) => new PackModel(scope, pack),
        ),
      pack: ({ scope }, { name }) => findPack(scope, scope.repository.odb.sources, name),
      multiPackIndex: ({ scope }) => MultiPackIndexModel.of(scope, scope.repository.odb.local),
      sources: ({ scope }) => scope.repository.odb.sources.map((source) => ({ scope, source })),
      verify: ({ scope }) => verifyRepository(scope.repository, scope.pacer),
    },
    ObjectSource: {
      isLocal: ({ source }) => source.isLocal,
      path: ({ source }) => source.path.label,
      looseCount: async (model) => (await looseCountsOf(model)).count,
      looseSize: async (model) => (await looseCountsOf(model)).size,
      packCount: async (model) => (await packTotalsOf(model)).packs,
      packedCount: async (model) => (await packTotalsOf(model)).entries,
      packSize: async (model) => (await packTotalsOf(model)).size,
      garbage: async (model) => [...(await looseCountsOf(model)).garbage, ...packFolderGarbage(model.source)].sort(),
      multiPackIndex: ({ scope, source }) => MultiPackIndexModel.of(scope, source),
    },
    ObjectCopy: {
      oid: ({ copy }) => copy.oid,
      object: ({ scope, copy }) => scope.object(copy.oid),
      kind: ({ copy }) => STORAGE_KINDS[copy.kind],
      source({ scope, copy }) {
        if (copy.kind === 'built-in') return undefined;
        return { scope, source: copy.kind === 'packed' ? copy.pack.source : copy.folder.source };
      },
      pack: ({ scope, copy }) => (copy.kind === 'packed' ? new PackModel(scope, copy.pack) : undefined),
      offset: ({ copy }) => (copy.kind === 'packed' ? copy.offset : undefined),
      diskSize: withOffsetOrder((copy) => copy.diskSize()),
      deltaBaseOid: withOffsetOrder((copy) => (copy.kind === 'packed' ? copy.deltaBaseOid() : undefined)),
      deltaDepth: ({ scope, copy }) => (copy.kind === 'packed' ? scope.pacer.inTurn(() => copy.deltaDepth()) : 0),
      modifiedAt: ({ scope, copy }) => scope.pacer.inTurn(() => copy.modifiedAt()),
    },
    Pack: {
      id: ({ scope, pack }) => encodeId('Pack', scope.repository.name, pack.source.path.label, pack.name),
      repository: repositoryOf,
      source: ({ scope, pack }) => ({ scope, source: pack.source }),
      name: ({ pack }) => pack.name,
      checksum: ({ pack }) => pack.index.packChecksum,
      size: ({ pack }) => pack.stat().size,
      objectCount: ({ pack }) => pack.index.count,
      indexVersion: ({ pack }) => pack.index.version,
      modifiedAt: ({ pack }) => Math.floor(pack.stat().mtimeMs / 1000),
      isLocal: ({ pack }) => pack.source.isLocal,
      isKept: ({ pack }) => pack.has('keep'),
      isPromisor: ({ pack }) => pack.has('promisor'),
      isCruft: ({ pack }) => pack.has('mtimes'),
      hasReverseIndex: ({ pack }) => pack.has('rev'),
      hasBitmap: ({ pack }) => pack.has('bitmap'),
      multiPackIndex({ scope, pack }) {
        const { midx } = pack.source.packSet.storedMidx;
        return midx?.packNames.includes(pack.baseName) ? new MultiPackIndexModel(scope, midx) : undefined;
      },
      async entries({ scope, pack }, { order, ...page }) {
        const listing = await listPackEntries(pack, order === 'OID' ? 'oid' : 'offset', scope.pacer);
        return connect(scope.operation, listing, page, (copy) => ({ scope, copy }));
      },
      async statistics({ scope, pack }) {
        const { types, deltaDepths } = await scope.pacer.run(statisticsOf(pack));
        return { types: types.map((total) => ({ ...total, type: OBJECT_TYPE_ENUM[total.type] })), deltaDepths };
      },
      verify: ({ scope, pack }) => verification((result) => verifyPack(pack, result, scope.pacer)),
    },
    MultiPackIndex: {
      id: ({ scope, midx }) => encodeId('MultiPackIndex', scope.repository.name, midx.source.path.label),
      repository: repositoryOf,
      checksum: ({ midx }) => midx.checksum,
      objectCount: ({ midx }) => midx.objectCount,
      packCount: ({ midx }) => midx.packNames.length,
      packs: (index) => index.midx.packNames.map((_, packId) => index.packById(packId)),
      preferredPack: (index) => index.packById(index.midx.preferredPackId()),
      hasBitmap: ({ midx }) => midx.hasBitmap,
      layers: ({ midx }) => midx.layers,
      entry(index, { oid }) {
        const entry = parseOid(index.scope.repository.hash, oid) && index.midx.find(oid);
        return entry ? { ...entry, index } : undefined;
      },
      entries: (index, page) =>
        connect(index.scope.operation, listMidxEntries(index.midx, index.scope.pacer), page, (entry) => ({
          ...entry,
          index,
        })),
      verify: ({ scope, midx }) => verification((result) => verifyMidx(midx.source, result, scope.pacer)),
    },
    MultiPackIndexLayer: {
      size: ({ file }) => file.size,
      objectCount: ({ oids }) => oids.count,
      packCount: ({ packNames }) => packNames.length,
      chunks: ({ chunks }) => chunks.ids,
    },
    MultiPackIndexEntry: {
      pack: ({ index, packId }) => index.packById(packId),
      object: ({ index, oid }) => index.scope.object(oid),
    },
  },
};
