import { availableParallelism } from 'node:os';
import { SMALL_BLOB } from '../diff/blob-content.js';
import type { Oid } from '../hash/hash.js';
import { itemAt } from '../lists/search.js';
import type { ObjectReader } from '../odb/object-reader.js';
import type { PackData } from '../odb/pack/pack-data.js';
import { PackedCopy } from '../odb/pack/packed-copy.js';
import { GitError, valueOrFailure } from '../runtime/errors.js';
import type { Pacer } from '../runtime/pacer.js';
import { SideThread } from '../runtime/side-thread.js';
import { claimNext, signEntry, type SignTask } from './sign-task.js';
import type { Signature } from './signature.js';

/** After this long a batch ends with what it has, so that a search looks at its cutoff. */
const LONGEST_WAIT_MILLISECONDS = 100;

const thread =
  availableParallelism() > 1 ? new SideThread<SignTask, Map<number, Signature>>('#sign-thread') : undefined;

/** Packed blobs that are read for their signatures. A second thread starts at once, and this one joins it in `finish`. */
export class SigningBatch {
  /** Those that only the object database can be trusted with are not among these. */
  readonly #oids: Oid[] = [];
  readonly #packs: PackData[] = [];
  readonly #task: SignTask;
  readonly #theirs: Promise<Map<number, Signature> | undefined> | undefined;

  constructor(
    private readonly objects: ObjectReader,
    readonly wanted: ReadonlySet<Oid>,
  ) {
    const { odb } = objects;
    const [packNumbers, offsets]: [number[], number[]] = [[], []];
    for (const oid of wanted) {
      const copy = objects.overrides.replacements.has(oid) ? undefined : odb.locate(oid);
      if (!(copy instanceof PackedCopy) || copy.needsHashCheck) continue;
      const data = valueOrFailure(() => copy.pack.data);
      if (data instanceof GitError) continue;
      packNumbers.push(this.#packs.includes(data) ? this.#packs.indexOf(data) : this.#packs.push(data) - 1);
      offsets.push(copy.offset);
      this.#oids.push(oid);
    }
    this.#task = {
      next: new Int32Array(new SharedArrayBuffer(4)),
      packs: this.#packs.map(({ file }) => ({ path: file.path.absolute, inode: file.stats.ino })),
      packNumbers,
      offsets,
      isSha1: odb.hash.name === 'sha1',
      largestBlob: SMALL_BLOB,
      cacheBytes: odb.resources.threadCacheBytes,
    };
    this.#theirs = offsets.length > 1 ? thread?.run(this.#task)?.catch(() => undefined) : undefined;
  }

  /** Gives an entry for each blob that was looked at: undefined for one that the search has to read itself. */
  async finish(pacer: Pacer): Promise<Map<Oid, Signature | undefined>> {
    const [task, oids] = [this.#task, this.#oids];
    const results = new Map<Oid, Signature | undefined>(Array.from(this.wanted, (oid) => [oid, undefined]));
    const endsAt = performance.now() + LONGEST_WAIT_MILLISECONDS;
    let own = 0;
    for (let index; (own === 0 || performance.now() < endsAt) && (index = claimNext(task)) >= 0; own++) {
      results.set(
        itemAt(oids, index),
        signEntry(task, index, (number) => this.#packs[number]),
      );
      if (pacer.isDue()) await pacer.pause();
    }
    const claimed = this.cancel();
    this.objects.odb.resources.counters.contentReads += claimed;
    for (const oid of oids.slice(claimed)) results.delete(oid);
    // A thread that is still starting, or busy with another search, has taken none.
    for (const [index, signature] of (own < claimed && (await this.#theirs)) || [])
      results.set(itemAt(oids, index), signature);
    return results;
  }

  /** Gives how many blobs had been taken. */
  cancel(): number {
    return Math.min(this.#oids.length, Atomics.exchange(this.#task.next, 0, this.#oids.length));
  }
}
