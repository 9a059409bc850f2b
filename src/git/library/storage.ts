import { ReachableObjects } from '../graph/objects/reachable-objects.js';
import { SCAN_EVERYTHING } from '../lists/listing.js';
import { listPackEntries, listPacks } from '../odb/listing/entry-listings.js';
import { verifyRepository } from '../repository/verify-repository.js';
import { resolveTips } from '../revisions/resolve-tips.js';
import { badInput, quoted } from '../runtime/errors.js';
import type { Job } from '../write/job.js';
import type { Cancellable } from './common.js';
import type { Handle } from './handle.js';
import type { GitObjectInfo } from './objects.js';

export interface GitPack {
  /** Such as `pack-<checksum>.pack`. */
  readonly name: string;
  readonly size: number;
  readonly objectCount: number;
  /** False for a pack of an alternate. */
  readonly isLocal: boolean;
  readonly isKept: boolean;
  readonly isPromisor: boolean;
  readonly isCruft: boolean;
  readonly hasBitmap: boolean;
}

/** The type and size are the object's, also for a delta. */
export interface GitPackEntry extends GitObjectInfo {
  readonly oid: string;
  readonly offset: number;
  readonly diskSize: number;
  readonly deltaBase: string | undefined;
  readonly deltaDepth: number;
}

export interface GitProblem {
  readonly code: string;
  readonly message: string;
  /** Relative to the repository. */
  readonly file: string | undefined;
  readonly oid: string | undefined;
}

export interface GitVerification {
  readonly ok: boolean;
  readonly objectsChecked: number;
  readonly problems: readonly GitProblem[];
}

export interface ReachableQuery extends Cancellable {
  /** By default, every type. */
  readonly types?: readonly ('commit' | 'tree' | 'blob' | 'tag')[];
}

export interface GitReachable {
  /** Whether a bitmap answered, with a walk for whatever it does not cover. */
  readonly usedBitmap: boolean;
  count(query?: ReachableQuery): Promise<number>;
  /** `--disk-usage`, in bytes. */
  diskSize(options?: Cancellable): Promise<number>;
  /** Each oid, in order. */
  oids(query?: ReachableQuery): AsyncIterable<string>;
}

export interface StorageMethods {
  /** `git rev-list --objects`, with revisions such as `main`, `^v1.0`, `v1.0..main` or `--all`. */
  reachable(revisions: readonly string[], options?: Cancellable): Promise<GitReachable>;
  /** The repository's own packs by name, then those of each alternate. */
  packs(options?: Cancellable): AsyncIterable<GitPack>;
  /** `git verify-pack -v`, in file order. */
  packEntries(name: string, options?: Cancellable): AsyncIterable<GitPackEntry>;
  /** `packgate verify`. Damage is in the answer, and is not thrown. */
  verify(options?: Cancellable): Promise<GitVerification>;
}

/** @internal */
export function storageMethods(handle: Handle): StorageMethods {
  return {
    async reachable(revisions, { signal } = {}) {
      const tips = await handle.read(signal, ({ view, pacer }) => resolveTips(view, revisions, pacer));
      const objectsIn = ({ view, pacer }: Job): ReachableObjects => new ReachableObjects(view, tips, pacer);
      return {
        usedBitmap: await handle.read(signal, (job) => objectsIn(job).usesBitmap()),
        count: (query = {}) => handle.read(query.signal, (job) => objectsIn(job).count(query.types)),
        diskSize: (options = {}) => handle.read(options.signal, (job) => objectsIn(job).diskSize()),
        oids: (query = {}) => handle.each(query.signal, (job) => objectsIn(job).list(query.types), String),
      };
    },
    packs: ({ signal } = {}) =>
      handle.each(
        signal,
        ({ view, pacer }) => listPacks(view.odb, pacer),
        (pack) => ({
          name: pack.name,
          size: pack.stat().size,
          objectCount: pack.indexFacts.count,
          isLocal: pack.folder.isLocal,
          isKept: pack.has('keep'),
          isPromisor: pack.has('promisor'),
          isCruft: pack.has('mtimes'),
          hasBitmap: pack.has('bitmap'),
        }),
      ),
    async *packEntries(name, { signal } = {}) {
      const { view, pacer } = handle.begin(signal);
      const pack = view.odb.packs.find((candidate) => candidate.name === name);
      if (!pack) throw badInput(`There is no pack named ${quoted(name)}.`);
      // Held here, since it may be too large for the cache.
      const order = await pacer.run(pack.loadOffsetOrder());
      for await (const batch of (await listPackEntries(pack, 'offset', pacer)).scan(SCAN_EVERYTHING)) {
        for (const { copy } of batch) {
          signal?.throwIfAborted();
          const { oid, offset } = copy;
          const { type, size } = copy.header();
          const [diskSize, deltaBase] = [copy.diskSize(order), copy.deltaBaseOid(order)];
          yield { oid, type, size, offset, diskSize, deltaBase, deltaDepth: copy.deltaDepth() };
        }
      }
    },
    async verify({ signal } = {}) {
      const { view, pacer } = handle.begin(signal);
      const { ok, objectsChecked, problems } = await verifyRepository(view, pacer);
      return { ok, objectsChecked, problems };
    },
  };
}
