import { mergeBases } from '../graph/merge-bases.js';
import type { Oid } from '../hash/hash.js';
import { mergeCommits } from '../merge/merge-commits.js';
import type { MergeResult } from '../merge/merge-result.js';
import { findRevision, requireCommit } from '../revisions/resolve-revision.js';
import { badInput, GitError, quoted } from '../runtime/errors.js';
import { decodeUtf8, encodeUtf8, type ByteString } from '../text/bytes.js';
import type { RepositoryView } from '../view/repository-view.js';
import { authorOf } from './create-commit.js';
import { makeChange } from './make-change.js';
import { storedMessage, writeCommit } from './new-objects.js';
import { BRANCHES, fullName, TAGS } from './ref-names.js';
import { openExisting } from './update-refs.js';
import type { Writer } from './writer.js';

const MOST_PATHS_IN_MESSAGE = 3;
const KINDS_OF_REF = [
  [BRANCHES, 'branch'],
  [TAGS, 'tag'],
  ['refs/remotes/', 'remote-tracking branch'],
] as const;

export interface MergeRequest {
  /** The branch to merge into. */
  readonly base: ByteString;
  /** Any revision. */
  readonly head: string;
  readonly method?: 'MERGE' | 'SQUASH' | 'FAST_FORWARD' | undefined;
  readonly commitMessage?: string | undefined;
  readonly authorEmail?: string | undefined;
  readonly expectedBaseOid?: string | undefined;
}

/** Returns the new tip, or undefined if the base had all of the head already. */
export function mergeBranch(writer: Writer, request: MergeRequest): Promise<Oid | undefined> {
  const { head, method = 'MERGE', commitMessage, authorEmail } = request;
  return makeChange(writer, `merge ${head}`, async (draft) => {
    const { view, pacer } = draft.writer;
    const branch = openExisting(draft, fullName(BRANCHES, request.base), request.expectedBaseOid);
    const base = decodeUtf8(branch.name.slice(BRANCHES.length));
    const found = await findRevision(view, head, pacer);
    if (found === undefined) throw new GitError('NOT_FOUND', `head: ${quoted(head)} names nothing in the repository.`);
    const [ours, theirs] = [branch.oid, await requireCommit(view, found, 'head', pacer)];
    const bases = await mergeBases(view, ours, theirs, pacer);
    if (bases.includes(theirs)) return undefined;
    if (method === 'FAST_FORWARD') {
      if (!bases.includes(ours)) throw badInput(`Merging ${quoted(head)} into ${quoted(base)} is not a fast-forward.`);
      await draft.move(branch, theirs);
      return theirs;
    }

    const result = await mergeCommits(
      draft.workspace,
      { ours, theirs, bases, labels: { ours: base, theirs: head } },
      pacer,
    );
    if (!result) throw badInput(`${quoted(base)} and ${quoted(head)} have no history in common.`);
    const tree = requireClean(result);
    const isSquash = method === 'SQUASH';
    if (isSquash && tree === view.objects.commit(ours).tree) return undefined;
    const oid = await writeCommit(draft, {
      tree,
      parents: isSquash ? [ours] : [ours, theirs],
      author: authorOf(draft, { name: writer.committer.name, email: authorEmail ?? writer.committer.email }),
      message: storedMessage(
        commitMessage ?? `${isSquash ? 'Squash' : 'Merge'} ${describeHead(view, head)}${into(base)}`,
      ),
    });
    await draft.move(branch, oid);
    return oid;
  });
}

export function requireClean({ tree, conflicts }: MergeResult): Oid {
  if (tree !== undefined) return tree;
  const paths = conflicts.map(({ path }) => decodeUtf8(path));
  const more = paths.length - MOST_PATHS_IN_MESSAGE;
  const shown = paths.slice(0, MOST_PATHS_IN_MESSAGE).map(quoted).join(', ') + (more > 0 ? ` and ${more} more` : '');
  throw new GitError('MERGE_CONFLICT', `Merge conflict in ${shown}.`, { paths });
}

/** In the words of `git merge`. */
function describeHead({ refs }: RepositoryView, head: string): string {
  const name = refs.resolveShort(encodeUtf8(head))?.name;
  return `${KINDS_OF_REF.find(([prefix]) => name?.startsWith(prefix))?.[1] ?? 'commit'} '${head}'`;
}

function into(base: string): string {
  return base === 'main' || base === 'master' ? '' : ` into ${base}`;
}
