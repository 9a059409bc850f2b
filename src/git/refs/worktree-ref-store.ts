import type { ByteString } from '../text/bytes.js';
import { EVERY_NAME, inRange, intersect, isEmptyRange, prefixRange, type NameRange } from '../text/name-range.js';
import type { Steps } from '../runtime/pacer.js';
import { eachOf, type Ref, type ReflogEntry, type RefRuns, type RefStore } from './ref-store.js';

/** The names that each worktree has for itself, in order: root refs, then three folders (git-worktree, REFS). */
const OWN_RANGES: readonly NameRange[] = [
  { from: '', to: 'refs/' },
  ...['refs/bisect/', 'refs/rewritten/', 'refs/worktree/'].map(prefixRange),
];

export function isPerWorktreeName(name: ByteString): boolean {
  return OWN_RANGES.some((range) => inRange(range, name));
}

/** The refs that a linked worktree sees: a few of its own, and the rest from the main repository. */
export class WorktreeRefStore implements RefStore {
  constructor(
    private readonly own: RefStore,
    private readonly common: RefStore,
  ) {}

  read(name: ByteString): Ref | undefined {
    return this.#storeOf(name).read(name);
  }

  scan(range: NameRange, reverse: boolean): Iterable<Ref> {
    return eachOf(this.scanRuns(range, reverse));
  }

  *scanRuns(range: NameRange, reverse: boolean): RefRuns {
    const parts = OWN_RANGES.flatMap((own, index) => [
      { store: this.own, names: own },
      { store: this.common, names: { from: own.to, to: OWN_RANGES[index + 1]?.from ?? EVERY_NAME.to } },
    ]);
    for (const { store, names } of reverse ? parts.reverse() : parts) {
      const part = intersect(range, names);
      if (!isEmptyRange(part)) yield* store.scanRuns(part, reverse);
    }
  }

  reflog(name: ByteString): Iterable<ReflogEntry> {
    return this.#storeOf(name).reflog(name);
  }

  hasReflog(name: ByteString): boolean {
    return this.#storeOf(name).hasReflog(name);
  }

  *reflogNames(): Generator<ByteString> {
    for (const store of [this.own, this.common]) {
      for (const name of store.reflogNames()) if (this.#storeOf(name) === store) yield name;
    }
  }

  *version(range: NameRange): Steps<string | undefined> {
    const own = yield* this.own.version(range);
    const common = yield* this.common.version(range);
    return own === undefined || common === undefined ? undefined : `${own} ${common}`;
  }

  release(): void {
    this.own.release();
    this.common.release();
  }

  #storeOf(name: ByteString): RefStore {
    return isPerWorktreeName(name) ? this.own : this.common;
  }
}
