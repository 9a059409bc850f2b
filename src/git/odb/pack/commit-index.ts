import type { Oid } from '../../hash/hash.js';
import type { CacheTable } from '../../runtime/cache.js';
import { valueOrFailure } from '../../runtime/errors.js';
import { ChosenRows, zonesOf } from './chosen-rows.js';
import { CommitSamples } from './commit-samples.js';
import type { PackData } from './pack-data.js';
import { LARGE_OFFSET_FLAG, type PackIndex } from './pack-index.js';

/** Going through this many rows costs about as much as the lookup of one commit. */
const ROWS_PER_LOOKUP = 256;
const COMMITS_PER_STEP = 8;
const FEWEST_COMMITS = 1024;

/**
 * The rows of a pack's index that point to where its commits lie, which Git keeps together. A walk through history
 * finds them here with no read, in a fraction of the memory of the whole index. It is built in steps, once the lookups
 * that it would have spared have cost as much.
 */
export class CommitIndex {
  readonly #cache: CacheTable<'rows', ChosenRows>;
  readonly #cost: number;
  #nextStepAt: number;
  #hasBegun = false;

  constructor(
    private readonly index: PackIndex,
    private readonly data: PackData,
  ) {
    this.#cache = index.file.resources.windows.table();
    this.#nextStepAt = this.#cost = CommitSamples.suit(index)
      ? Math.max(FEWEST_COMMITS, index.count / ROWS_PER_LOOKUP)
      : Infinity;
  }

  /** Undefined tells nothing: the object may be anywhere else in the pack. */
  offsetOf(oid: Oid, word: number): number | undefined {
    if (this.data.commitsRead >= this.#nextStepAt) {
      // After a failure there is no next step. The lookup itself will meet whatever is wrong.
      this.#nextStepAt = Infinity;
      valueOrFailure(() => this.#takeStep());
    }
    if (!this.#hasBegun) return undefined;
    const rows = this.#cache.get('rows');
    if (rows) return rows.offsetOf(oid, word);
    this.#hasBegun = false;
    this.#nextStepAt = this.data.commitsRead + this.#cost;
    return undefined;
  }

  release(): void {
    this.#cache.clear();
  }

  #takeStep(): void {
    const rows = this.#hasBegun ? this.#cache.get('rows') : this.#begin();
    if (rows?.addFrom(this.index)) this.#nextStepAt = this.data.commitsRead + COMMITS_PER_STEP;
  }

  #begin(): ChosenRows | undefined {
    const { index, data } = this;
    const { byteLength } = index.oids.hash;
    const { stretches, share } = new CommitSamples(index, data);
    if (share === 0) return undefined;
    const expected = index.count * (1.25 * share + 1 / 64);
    const most = index.file.resources.windows.shareBytes / ChosenRows.bytesOfRow(byteLength);
    const zones = zonesOf(stretches, Math.min(data.entriesEnd, LARGE_OFFSET_FLAG - 1));
    const rows = new ChosenRows(zones, byteLength, Math.floor(Math.min(expected, most)));
    this.#hasBegun = true;
    return this.#cache.set('rows', rows, rows.byteLength);
  }
}
