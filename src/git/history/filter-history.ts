import type { CommitTable } from '../graph/commit-table.js';
import { CommitMarks } from '../lists/columns.js';
import { isPastCutoff, type Listing, type ScanOptions } from '../lists/listing.js';
import type { Oid } from '../hash/hash.js';
import type { Pacer } from '../runtime/pacer.js';
import type { HistoryPosition } from './history-position.js';

const [KEPT, DROPPED] = [1, 2];
/** Few, since the walk that gives them cannot be cut short. */
const COMMITS_AT_ONCE = 4;
const COMMITS_A_FETCH = 64;

export interface CommitFilter<Item> {
  readonly key: string;
  /** For a partial clone: fetches what these will need, in one go. */
  readonly prefetch?: ((items: readonly Item[]) => Promise<void>) | undefined;
  /** Undefined if `givesUp` said so first. */
  keeps(item: Item, givesUp: () => boolean): Promise<boolean | undefined>;
}

/** The commits that pass a costly test. Positions are those of the whole history, so a scan can stop at any commit. */
export function filterHistory<Item extends { readonly oid: Oid }>(
  history: Listing<Item, HistoryPosition>,
  table: CommitTable,
  filter: CommitFilter<Item>,
  pacer: Pacer,
): Listing<Item, HistoryPosition> {
  const key = `verdicts of ${filter.key}`;
  async function* scan({ cutoff, ...options }: ScanOptions<HistoryPosition>): AsyncGenerator<Item[], void> {
    const verdicts = (table.recall(key) as CommitMarks | undefined) ?? new CommitMarks();
    let passed: Item | undefined;
    const givesUp = (): boolean => {
      const last = passed;
      return last !== undefined && isPastCutoff(cutoff, () => history.positionOf(last));
    };
    try {
      for await (const batch of history.scan({
        ...options,
        batchSize: filter.prefetch ? COMMITS_A_FETCH : COMMITS_AT_ONCE,
      })) {
        await filter.prefetch?.(batch.filter(({ oid }) => verdicts.get(table.idOf(oid)) === 0));
        for (const item of batch) {
          const id = table.idOf(item.oid);
          const isKept = verdicts.get(id) === 0 ? await filter.keeps(item, givesUp) : verdicts.get(id) === KEPT;
          if (isKept === undefined) return;
          verdicts.set(id, isKept ? KEPT : DROPPED);
          if (isKept) yield [item];
          passed = item;
          if (givesUp()) return;
          if (pacer.isDue()) await pacer.pause();
        }
      }
    } finally {
      table.remember(key, verdicts, verdicts.byteLength);
    }
  }
  return {
    order: history.order,
    isCostly: true,
    positionOf: (item) => history.positionOf(item),
    isPosition: (position): position is HistoryPosition => history.isPosition(position),
    scan,
  };
}
