import { commitTable } from '../graph/commit-table.js';
import { possiblyExclusive } from '../graph/exclusive-commits.js';
import type { Oid } from '../hash/hash.js';
import { ORDINARY_REFS } from '../refs/refs.js';
import { asGitError, GitError, valueOrFailure } from '../runtime/errors.js';
import type { Steps } from '../runtime/pacer.js';
import type { RepositoryView } from '../view/repository-view.js';
import type { Draft } from './draft.js';
import { ObjectCheck } from './object-check.js';

/** Checking more commits than this is likely to cost more than reading every ref. */
const MOST_CHECKED_BEFORE_ALL_REFS = 200;

export interface Connected {
  /** The objects of the workspace that the tips reach, and that their parents do not have in the same place. */
  readonly created: readonly Oid[];
  /** The stored objects that the check has relied on. */
  readonly found: ReadonlySet<Oid>;
  /** The tips that were stored already, and that no ref may reach. */
  readonly unreached: readonly Oid[];
}

/**
 * Throws unless the tips exist with all that they reach. As in Git, what a ref reaches is taken to be whole. `olds` are
 * values of refs that are likely to be near the tips, which spares most changes a look at all refs.
 */
export async function checkConnected(draft: Draft, tips: readonly Oid[], olds: readonly Oid[]): Promise<Connected> {
  const { view, pacer } = draft.writer;
  const near = new Set([...olds, ...[view.refs.resolve('HEAD')?.oid].filter((oid) => oid !== undefined)]);
  const check = new ObjectCheck(draft.workspace);
  const commits = new Set<Oid>();
  for (const tip of tips) {
    if (!near.has(tip)) for (const commit of await pacer.run(check.downToStoredCommits(tip))) commits.add(commit);
  }

  const checkAbove = function* (whole: ReadonlySet<Oid>, most: number): Steps<Oid[] | undefined> {
    const exclusive = yield* commitsAbove(view, [...commits], whole);
    if (exclusive.length > most) return undefined;
    for (const oid of exclusive) yield* check.commit(oid);
    return exclusive;
  };
  // What is missing here may also be missing below a ref, which is then no fault of this change.
  const exclusive =
    (await pacer
      .run(checkAbove(near, MOST_CHECKED_BEFORE_ALL_REFS))
      .catch((error: unknown) => void asGitError(error))) ??
    (await pacer.run(checkAbove(await pacer.run(valuesOfRefs(draft, commits, near)), Infinity)));

  const reached = new Set([...commits, ...near]);
  for (const oid of exclusive ?? []) reached.delete(oid);
  const unreached = [...new Set(tips)].filter((tip) => !reached.has(tip) && !check.created.has(tip));
  return { created: [...check.created], found: check.found, unreached };
}

function* commitsAbove(view: RepositoryView, commits: readonly Oid[], whole: ReadonlySet<Oid>): Steps<Oid[]> {
  const heads = commits.filter((oid) => !whole.has(oid));
  if (heads.length === 0) return [];
  const table = commitTable(view);
  const excluded: number[] = [];
  for (const oid of whole) {
    // A broken ref vouches for nothing, and must not stop its own repair.
    const peeled = valueOrFailure(() => view.objects.peel(oid));
    if (!(peeled instanceof GitError) && peeled.type === 'commit') excluded.push(table.idOf(peeled.oid));
    yield;
  }
  const ids = yield* possiblyExclusive(
    table,
    heads.map((oid) => table.idOf(oid)),
    excluded,
  );
  return ids.map((id) => table.oid(id));
}

/** Hidden refs count. The scan ends once it has met all of `wanted`. */
function* valuesOfRefs({ store }: Draft, wanted: ReadonlySet<Oid>, known: ReadonlySet<Oid>): Steps<Set<Oid>> {
  const values = new Set(known);
  const unmet = new Set([...wanted].filter((oid) => !known.has(oid)));
  for (const run of store.scanRuns(ORDINARY_REFS, false)) {
    for (const { oid, peeled = oid } of run) {
      if (peeled === undefined) continue;
      values.add(peeled);
      unmet.delete(peeled);
    }
    if (unmet.size === 0) break;
    yield;
  }
  return values;
}
