import { beforeNul } from '../objects/message.js';
import { ORDINARY_REFS } from '../refs/refs.js';
import { decodeUtf8, type ByteString } from '../text/bytes.js';
import { GitError, valueOrFailure } from '../runtime/errors.js';
import type { Oid } from '../hash/hash.js';
import type { Pacer, Steps } from '../runtime/pacer.js';
import { CommitMarks } from '../lists/columns.js';
import { CommitQueue } from '../graph/commit-queue.js';
import { commitTable, type CommitId, type CommitTable } from '../graph/commit-table.js';
import { compileExtendedRegex, type TextTest } from './extended-regex.js';
import type { RepositoryView } from '../view/repository-view.js';

/** `:/text`: the youngest commit that HEAD or any ref reaches whose message matches. */
export async function searchAllRefs(view: RepositoryView, text: ByteString, pacer: Pacer): Promise<Oid | undefined> {
  const matches = text === '' ? undefined : await compileSearch(text);
  return matches && pacer.run(search(commitTable(view), await pacer.run(commitsOfRefs(view)), matches));
}

/** `rev^{/text}`: the same from one commit. */
export async function searchMessages(
  view: RepositoryView,
  tip: Oid,
  text: ByteString,
  pacer: Pacer,
): Promise<Oid | undefined> {
  const matches = await compileSearch(text);
  return matches && pacer.run(search(commitTable(view), [tip], matches));
}

/** `!-` negates and `!!` is a plain `!`. Anything else after `!` is reserved, and names nothing. */
async function compileSearch(text: ByteString): Promise<TextTest | undefined> {
  if (!text.startsWith('!')) return compileExtendedRegex(decodeUtf8(text));
  if (text.startsWith('!!')) return compileExtendedRegex(decodeUtf8(text.slice(1)));
  const matches = text.startsWith('!-') ? await compileExtendedRegex(decodeUtf8(text.slice(2))) : undefined;
  return matches && ((message) => !matches(message));
}

/** Among commits of one date, Git prefers HEAD's and then that of the last ref. */
function* commitsOfRefs({ refs, objects }: RepositoryView): Steps<Set<Oid>> {
  const commits = new Set<Oid>();
  const add = (oid: Oid): void => {
    const peeled = commits.has(oid) ? undefined : valueOrFailure(() => objects.peel(oid));
    if (!(peeled instanceof GitError) && peeled?.type === 'commit') commits.add(peeled.oid);
  };
  const head = refs.resolve('HEAD');
  if (head) add(head.oid);
  for (const run of refs.scanRuns(ORDINARY_REFS, true)) {
    for (const [index, { oid, peeled }] of run.entries()) {
      add(peeled ?? oid);
      if (index % 16 === 0) yield;
    }
    yield;
  }
  return commits;
}

function* search(table: CommitTable, tips: Iterable<Oid>, matches: TextTest): Steps<Oid | undefined> {
  const reached = new CommitMarks();
  const queue = new CommitQueue();
  const reach = (id: CommitId): void => {
    if (reached.get(id) !== 0) return;
    table.readToShow(id);
    queue.push(id, table.time(id));
    reached.set(id, 1);
  };
  for (const tip of tips) {
    reach(table.idOf(tip));
    yield;
  }
  for (let id = queue.pop(); id !== undefined; id = queue.pop()) {
    const oid = table.oid(id);
    if (matches(decodeUtf8(beforeNul(table.objects.commit(oid).message)))) return oid;
    for (const parent of table.parents(id)) reach(parent);
    yield;
  }
  return undefined;
}
