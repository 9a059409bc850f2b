import { verifyMidxBitmap, verifyPackBitmap } from '../../git/graph/objects/verify-bitmaps.js';
import { listMidxEntries, listPackEntries, listPacks } from '../../git/odb/listing/entry-listings.js';
import type { ObjectCopy } from '../../git/odb/object-source.js';
import type { ObjectDirectory } from '../../git/odb/object-directory.js';
import type { OffsetOrder } from '../../git/odb/pack/offset-order.js';
import { statisticsOf } from '../../git/odb/pack/pack-summary.js';
import type { Pack } from '../../git/odb/pack/pack.js';
import { LooseCopy } from '../../git/odb/loose/loose-copy.js';
import { PackedCopy } from '../../git/odb/pack/packed-copy.js';
import { countLoose, packFolderGarbage, packTotals } from '../../git/odb/directory-counts.js';
import { Verification } from '../../git/odb/verify/verification.js';
import { verifyMidx } from '../../git/odb/verify/verify-midx.js';
import { verifyPack } from '../../git/odb/verify/verify-pack.js';
import { verifyRepository } from '../../git/repository/verify-repository.js';
import { FileVanishedError, shouldRetry } from '../../git/runtime/errors.js';
import { parseOid } from '../../git/hash/hash.js';
import { memoizeFor } from '../../git/runtime/memoize.js';
import type { Area } from '../area.js';
import { connect, type Connection } from '../connection.js';
import { encodeId } from '../ids.js';
import type { MaybePromise } from '../maybe-promise.js';
import { repositoryOf } from '../models/repositories.js';
import {
  directoryOf,
  MultiPackIndexModel,
  PackModel,
  type ObjectCopyModel,
  type ObjectSourceModel,
} from '../models/storage.js';
import type { RepositoryScope } from '../repository-scope.js';
import { OBJECT_TYPE_ENUM } from './objects.js';

const looseCountsOf = memoizeFor(({ scope, source }: ObjectSourceModel) => scope.pacer.run(countLoose(source)));
const packTotalsOf = memoizeFor(({ scope, source }: ObjectSourceModel) =>
  scope.repository.odb.overCurrentPacks(() => scope.pacer.run(packTotals(source))),
);

function findPack(scope: RepositoryScope, sources: readonly ObjectDirectory[], name: string): PackModel | undefined {
  const baseName = name.replace(/\.(?:pack|idx)$/, '');
  return PackModel.of(scope, sources.map(({ packSet }) => packSet.byBaseName.get(baseName)).find(Boolean));
}

function mayShowPath({ operation: { services, access } }: RepositoryScope, source: ObjectDirectory): boolean {
  return source.isLocal || services.registry.mayShowPath(source.path.absolute, (name) => access.canRead(name));
}

function shownPath(scope: RepositoryScope, source: ObjectDirectory): string {
  return mayShowPath(scope, source) ? source.writtenPath : source.path.label;
}

/** A path that is hidden from the caller finds nothing, or an id would confirm a guess. */
function sourcesAt(scope: RepositoryScope, path: string | undefined): ObjectDirectory[] {
  return scope.repository.odb.directories.filter((source) =>
    [shownPath(scope, source), source.path.label].includes(path ?? ''),
  );
}

/** A field of a copy. If Git has removed that copy meanwhile, the one that took its place answers. */
function fromCopy<T>(
  read: (copy: ObjectCopy, scope: RepositoryScope) => MaybePromise<T>,
): (model: ObjectCopyModel) => MaybePromise<T> {
  return (model) => {
    const { scope } = model;
    const { odb } = scope.repository;
    const attempt = (number: number): MaybePromise<T> => {
      const { copy } = model;
      const retry = (error: unknown): MaybePromise<T> => {
        if (!shouldRetry(error, number)) throw error;
        if (model.copy === copy) model.copy = odb.withCopy(copy.oid, (other) => (odb.headerOf(other), other)) ?? copy;
        return attempt(number + 1);
      };
      try {
        const value = read(copy, scope);
        return value instanceof Promise ? value.catch(retry) : value;
      } catch (error) {
        return retry(error);
      }
    };
    return scope.pacer.inTurn(() => attempt(1));
  };
}

/** The order may have to be sorted first, and is held for the request since it may be too large for the cache. */
async function inOffsetOrder<T>(
  scope: RepositoryScope,
  { pack }: PackedCopy,
  read: (order: OffsetOrder) => T,
): Promise<T> {
  const order = await offsetOrdersOf(scope)(pack);
  return scope.pacer.inTurn(() => read(order));
}

const offsetOrdersOf = memoizeFor((scope: RepositoryScope) =>
  memoizeFor((pack: Pack) => scope.pacer.run(pack.loadOffsetOrder())),
);

/** What a pack held is absent, not an error, once Git has removed the pack. */
async function unlessRemoved<T>(read: () => Promise<T>): Promise<T | undefined> {
  try {
    return await read();
  } catch (error) {
    if (error instanceof FileVanishedError) return undefined;
    throw error;
  }
}

/** Reads the page now, while the caller can still do something about a file that has gone. */
async function withPageRead<Node>(connection: Connection<Node>): Promise<Connection<Node>> {
  await connection.pageInfo();
  return connection;
}

export async function verification(check: (result: Verification) => Promise<void>): Promise<Verification> {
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
      pack: ({ scope }, { name }) => findPack(scope, scope.repository.odb.directories, name),
      multiPackIndex: ({ scope }) => MultiPackIndexModel.of(scope, scope.repository.odb.local),
      sources: ({ scope }) =>
        scope.repository.odb.directories
          .filter((source) => mayShowPath(scope, source))
          .map((source) => ({ scope, source })),
      verify: ({ scope }) => verifyRepository(scope.repository, scope.pacer),
    },
    ObjectSource: {
      isLocal: ({ source }) => source.isLocal,
      path: ({ scope, source }) => shownPath(scope, source),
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
      kind: ({ copy }) => (copy instanceof PackedCopy ? 'PACKED' : copy instanceof LooseCopy ? 'LOOSE' : 'BUILT_IN'),
      source({ scope, copy }) {
        const folder =
          copy instanceof PackedCopy ? copy.pack.folder : copy instanceof LooseCopy ? copy.folder : undefined;
        return folder && { scope, source: directoryOf(scope, folder) };
      },
      pack: fromCopy((copy, scope) => (copy instanceof PackedCopy ? new PackModel(scope, copy.pack) : undefined)),
      offset: ({ copy }) => (copy instanceof PackedCopy ? copy.offset : undefined),
      diskSize: fromCopy((copy, scope) =>
        copy instanceof PackedCopy ? inOffsetOrder(scope, copy, (order) => copy.diskSize(order)) : copy.diskSize(),
      ),
      deltaBaseOid: fromCopy((copy, scope) =>
        copy instanceof PackedCopy ? inOffsetOrder(scope, copy, (order) => copy.deltaBaseOid(order)) : undefined,
      ),
      deltaDepth: fromCopy((copy) => (copy instanceof PackedCopy ? copy.deltaDepth() : 0)),
      modifiedAt: fromCopy((copy) => copy.modifiedAt()),
    },
    Pack: {
      id: ({ scope, pack }) =>
        encodeId('Pack', scope.repository.name, shownPath(scope, directoryOf(scope, pack.folder)), pack.name),
      repository: repositoryOf,
      source: ({ scope, pack }) => ({ scope, source: directoryOf(scope, pack.folder) }),
      name: ({ pack }) => pack.name,
      checksum: ({ pack }) => pack.indexFacts.packChecksum,
      size: ({ pack }) => pack.stat().size,
      objectCount: ({ pack }) => pack.indexFacts.count,
      indexVersion: ({ pack }) => pack.indexFacts.version,
      modifiedAt: ({ pack }) => Math.floor(pack.stat().mtimeMs / 1000),
      isLocal: ({ pack }) => pack.folder.isLocal,
      isKept: ({ pack }) => pack.has('keep'),
      isPromisor: ({ pack }) => pack.has('promisor'),
      isCruft: ({ pack }) => pack.has('mtimes'),
      hasReverseIndex: ({ pack }) => pack.has('rev'),
      hasBitmap: ({ pack }) => pack.has('bitmap'),
      multiPackIndex({ scope, pack }) {
        const directory = directoryOf(scope, pack.folder);
        const { midx } = directory.packSet.storedMidx;
        return midx?.packNames.includes(pack.baseName) ? MultiPackIndexModel.of(scope, directory) : undefined;
      },
      entries: ({ scope, pack }, { order, ...page }) =>
        unlessRemoved(async () => {
          const listing = await listPackEntries(pack, order === 'OID' ? 'oid' : 'offset', scope.pacer);
          return withPageRead(connect(scope.operation, listing, page, ({ copy }) => ({ scope, copy })));
        }),
      statistics: ({ scope, pack }) =>
        unlessRemoved(async () => {
          const { types, deltaDepths } = await scope.pacer.run(statisticsOf(pack));
          return { types: types.map((total) => ({ ...total, type: OBJECT_TYPE_ENUM[total.type] })), deltaDepths };
        }),
      verify: ({ scope, pack }) =>
        verification(async (result) => {
          await verifyPack(pack, result, scope.pacer);
          await verifyPackBitmap({ odb: scope.repository.odb, result, pacer: scope.pacer }, pack);
        }),
    },
    MultiPackIndex: {
      id: ({ scope, source }) => encodeId('MultiPackIndex', scope.repository.name, shownPath(scope, source)),
      repository: repositoryOf,
      checksum: ({ midx }) => midx.checksum,
      objectCount: ({ midx }) => midx.objectCount,
      packCount: ({ midx }) => midx.packNames.length,
      packs: (index) => index.midx.packNames.map((_, packId) => index.scope.pacer.inTurn(() => index.packById(packId))),
      preferredPack: (model) => model.readCurrent((index) => index.packById(index.midx.preferredPackId())),
      hasBitmap: ({ midx, source }) => source.packSet.fileNames.has(midx.bitmapNameOf(midx.checksum)),
      layers: ({ midx }) => midx.layers,
      entry: (model, { oid }) =>
        model.readCurrent((index) => {
          const entry = parseOid(index.scope.repository.hash, oid) && index.midx.find(oid);
          return entry ? { index, ...entry } : undefined;
        }),
      entries: (model, page) =>
        model.readCurrent((index) => {
          const listing = listMidxEntries(index.midx, index.scope.pacer);
          return withPageRead(connect(index.scope.operation, listing, page, (entry) => ({ index, ...entry })));
        }),
      verify: ({ scope, source }) =>
        verification(async (result) => {
          await verifyMidx(source, result, scope.pacer);
          await verifyMidxBitmap({ odb: scope.repository.odb, result, pacer: scope.pacer }, source);
        }),
    },
    MultiPackIndexLayer: {
      size: ({ file }) => file.size,
      objectCount: ({ oids }) => oids.count,
      packCount: ({ packNames }) => packNames.length,
      chunks: ({ chunks }) => chunks.ids,
    },
    MultiPackIndexEntry: {
      pack: ({ index, packId }) => index.scope.pacer.inTurn(() => index.packById(packId)),
      object: ({ index, oid }) => index.scope.object(oid),
    },
  },
};
