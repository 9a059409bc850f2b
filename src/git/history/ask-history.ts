import { pathspecOf } from '../content/find-path.js';
import type { Oid } from '../hash/hash.js';
import type { Listing } from '../lists/listing.js';
import { requireCommit } from '../revisions/resolve-revision.js';
import { resolveTips } from '../revisions/resolve-tips.js';
import { badInput } from '../runtime/errors.js';
import type { Pacer } from '../runtime/pacer.js';
import { compileChangeTest, type ChangePatterns } from '../search/pickaxe.js';
import type { ByteString } from '../text/bytes.js';
import type { RepositoryView } from '../view/repository-view.js';
import type { HistoryPosition } from './history-position.js';
import type { HistoryOptions } from './history-query.js';
import { listHistory, type HistoryItem, type ListOptions } from './list-history.js';
import { compileMessageFilter, type MessagePatterns } from './message-filter.js';

/** The options of a history as a caller writes them. */
export interface HistoryQuestion
  extends
    MessagePatterns,
    ChangePatterns,
    Omit<HistoryOptions, 'path' | 'morePaths' | 'messages'>,
    Pick<ListOptions, 'findLastCommit'> {
  readonly paths: readonly string[];
  /** Whether they are never pathspecs. */
  readonly isLiteral?: boolean;
  /** Revisions, and for `include` also `--all` and its kin. */
  readonly include?: readonly string[] | undefined;
  readonly exclude?: readonly string[] | undefined;
}

export async function askHistory(
  view: RepositoryView,
  head: Oid,
  { paths, isLiteral, include = [], exclude = [], ...options }: HistoryQuestion,
  pacer: Pacer,
): Promise<Listing<HistoryItem, HistoryPosition>> {
  const { objects } = view;
  const range = { head, include: [] as Oid[], exclude: [] as Oid[] };
  for (const expression of exclude) {
    range.exclude.push(await pacer.inTurn(() => requireCommit(view, expression, '`exclude`', pacer)));
  }
  if (include.length > 0) {
    const { included, excluded } = await resolveTips(view, include, pacer);
    if (excluded.length > 0)
      throw badInput('`include` takes revisions to start from. Give those to leave out as `exclude`.');
    for (const oid of new Set(included)) {
      // As in Git, a tag of a tree or a blob starts nothing.
      const peeled = objects.peel(oid);
      if (peeled.type === 'commit') range.include.push(peeled.oid);
      if (pacer.isDue()) await pacer.pause();
    }
  }
  const pathspecs: ByteString[] = [];
  for (const path of paths) {
    if (path !== '') pathspecs.push(await pathspecOf(objects, [objects.commit(head).tree], path, pacer, isLiteral));
  }
  const { grep, authorPattern, pickaxe, changedLines } = options;
  return listHistory(
    view,
    range,
    {
      name: JSON.stringify(exclude) + (include.length > 0 ? JSON.stringify(include) : ''),
      path: pathspecs[0],
      morePaths: pathspecs.length > 1 ? pathspecs.slice(1) : undefined,
      messages: grep || authorPattern ? await compileMessageFilter(options) : undefined,
      changes: pickaxe || changedLines ? await compileChangeTest(options) : undefined,
      ...options,
    },
    pacer,
  );
}
