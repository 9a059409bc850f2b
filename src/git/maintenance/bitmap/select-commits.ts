import { COMMITS_PER_STEP, type CommitId, type CommitTable } from '../../graph/commit-table.js';
import type { Oid } from '../../hash/hash.js';
import { CommitMarks } from '../../lists/columns.js';
import { Heap } from '../../lists/heap.js';
import { unlessMissing } from '../../runtime/errors.js';
import type { Steps } from '../../runtime/pacer.js';
import { leadingWord } from '../../tables/fanout-table.js';
import { prefixRange } from '../../text/name-range.js';
import type { RepositoryView } from '../../view/repository-view.js';
import { peelToCommit } from '../commit-graph/ref-tips.js';

const MOST_TIPS = 100;
/** Branches come first, since clones and fetches ask for them. Other refs count only where there are none of these. */
const TIP_FOLDERS = ['refs/heads/', 'refs/remotes/', 'refs/tags/'];
const USUAL_SPACING = 256;

/**
 * The commits that get a bitmap, ancestors first: the newest tips, and some on their first-parent lines, closer together
 * near HEAD. A commit's own name decides whether it is one of those, so most are chosen again after history has grown,
 * and their bitmaps need no new walk.
 */
export function* selectCommits(view: RepositoryView, table: CommitTable): Steps<Oid[]> {
  const tips = yield* newestTips(view, table);
  const selected = new Set(tips);
  const seen = new CommitMarks();
  for (const [rank, tip] of tips.entries()) {
    let id: CommitId | undefined = tip;
    for (let distance = 0; id !== undefined && seen.get(id) === 0; id = firstParent(table, id), distance++) {
      seen.set(id, 1);
      const spacing = Math.max(rank === 0 ? Math.min(distance / 4, USUAL_SPACING) : USUAL_SPACING, distance / 64, 1);
      if (leadingWord(table.oid(id)) % 2 ** Math.floor(Math.log2(spacing)) === 0) selected.add(id);
      if (distance % COMMITS_PER_STEP === 0) yield;
    }
  }
  // Among commits of the same second, those further down a line stay first.
  return [...selected]
    .reverse()
    .sort((a, b) => table.time(a) - table.time(b))
    .map((id) => table.oid(id));
}

/** HEAD first. Hidden refs count, since the bitmap serves Git too. */
function* newestTips(view: RepositoryView, table: CommitTable): Steps<CommitId[]> {
  const tips = new Set<CommitId>();
  const store = view.openRefStore(view.layout.commonFolder);
  const commitAt = (oid: Oid | undefined): CommitId | undefined => {
    const commit = oid === undefined ? undefined : peelToCommit(table.objects, oid);
    return commit === undefined ? undefined : table.idOf(commit);
  };
  try {
    const head = store.read('HEAD');
    const headCommit = commitAt(head?.oid ?? view.refs.resolve('HEAD')?.oid);
    if (headCommit !== undefined) tips.add(headCommit);
    for (const folder of [...TIP_FOLDERS, 'refs/']) {
      if (tips.size >= (folder === 'refs/' ? 1 : MOST_TIPS)) break;
      const newest = new Heap<CommitId>((a, b) => table.time(b) - table.time(a));
      for (const ref of store.scan(prefixRange(folder), false)) {
        const id = commitAt(ref.peeled ?? ref.oid);
        if (id !== undefined) newest.push(id);
        yield;
      }
      for (let id = newest.pop(); id !== undefined && tips.size < MOST_TIPS; id = newest.pop()) tips.add(id);
    }
  } finally {
    store.release();
  }
  return [...tips];
}

function firstParent(table: CommitTable, id: CommitId): CommitId | undefined {
  const parent = table.parentCount(id) > 0 ? table.parent(id, 0) : undefined;
  return parent === undefined || unlessMissing(() => table.parentCount(parent)) === undefined ? undefined : parent;
}
