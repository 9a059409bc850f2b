import type { Oid } from '../hash/hash.js';
import { mergeTrees } from '../merge/merge-trees.js';
import type { Actor } from '../objects/actor.js';
import type { Commit } from '../objects/commit.js';
import { offsetMinutes } from '../objects/identity.js';
import { requireCommit } from '../revisions/resolve-revision.js';
import { badInput } from '../runtime/errors.js';
import { encodeUtf8, type ByteString } from '../text/bytes.js';
import { decodeText } from '../text/encodings/charset.js';
import { authorOf, type CommitMessage } from './create-commit.js';
import type { Draft } from './draft.js';
import { makeChange } from './make-change.js';
import { requireClean } from './merge-branch.js';
import { storedMessage, writeCommit } from './new-objects.js';
import { BRANCHES, fullName } from './ref-names.js';
import type { Writer } from './writer.js';

export interface ApplyRequest {
  readonly branch: ByteString;
  readonly expectedHeadOid: string;
  readonly commitOid: string;
  /** For a merge commit, the parent to measure from, counted from 1. */
  readonly mainline?: number | undefined;
  readonly message?: CommitMessage | undefined;
}

/** Makes a commit's change again on a branch, or undoes it there. */
export function applyCommit(writer: Writer, verb: 'cherry-pick' | 'revert', request: ApplyRequest): Promise<Oid> {
  return makeChange(writer, `${verb}: ${request.commitOid}`, async (draft) => {
    const { view, pacer } = draft.writer;
    const { objects, hash } = view;
    const branch = draft.open(fullName(BRANCHES, request.branch), request.expectedHeadOid);
    const commit = objects.commit(await requireCommit(view, draft.requireOid(request.commitOid), 'commitOid', pacer));
    const parent = parentOf(commit, request.mainline);
    const treeOf = (oid: Oid | undefined): Oid => (oid === undefined ? hash.emptyTree : objects.commit(oid).tree);

    const isPick = verb === 'cherry-pick';
    const [from, to] = isPick ? [parent, commit.oid] : [commit.oid, parent];
    const ours = treeOf(branch.oid);
    const labels = { base: from ?? 'empty tree', ours: 'HEAD', theirs: to ?? 'empty tree' };
    const tree = requireClean(
      await mergeTrees(draft.workspace, { base: treeOf(from), ours, theirs: treeOf(to), labels }, pacer),
    );
    if (tree === ours) throw badInput(`The ${verb} of ${commit.oid} would change nothing.`);

    const own = request.message && storedMessage(request.message.headline, request.message.body);
    const oid = await writeCommit(draft, {
      tree,
      parents: branch.oid === undefined ? [] : [branch.oid],
      author: isPick ? originalAuthor(draft, commit) : draft.committer,
      message: own ?? (isPick ? originalMessage(commit) : revertMessage(commit, parent)),
    });
    await draft.move(branch, oid);
    return oid;
  });
}

/** Undefined for a root commit. */
function parentOf({ oid, parents, text }: Commit, mainline: number | undefined): Oid | undefined {
  if (parents.length === 0 && /^tree \w+\nparent /.test(text))
    throw badInput(`The history of this clone ends at ${oid}, so what that commit changed is not known.`);
  if (mainline === undefined && parents.length > 1)
    throw badInput(`${oid} is a merge: give mainline, to choose a parent.`);
  const parent = parents[(mainline ?? 1) - 1];
  if (mainline !== undefined && parent === undefined)
    throw badInput(`mainline: ${oid} has no parent number ${mainline}.`);
  return parent;
}

/** In UTF-8, whatever the commit's encoding. */
function originalAuthor(draft: Draft, { author, encoding, oid }: Commit): Actor {
  if (!author) throw badInput(`${oid} has no author that can be read.`);
  const person = { name: decodeText(author.name, encoding), email: decodeText(author.email, encoding) };
  const { time, timezone } = author;
  return authorOf(draft, person, time === undefined ? undefined : { time, offset: offsetMinutes(timezone) ?? 0 });
}

function originalMessage({ decodedMessage }: Commit): ByteString {
  return encodeUtf8(decodedMessage.replace(/^\s*\n/, ''));
}

function revertMessage({ oid, parents, decodedMessage }: Commit, parent: Oid | undefined): ByteString {
  const [subject = ''] = decodedMessage.replace(/^\s*\n/, '').split('\n', 1);
  const headline = /^Revert "(?!Revert ")/.test(subject) ? subject.replace('Revert', 'Reapply') : `Revert "${subject}"`;
  const reversing = parents.length > 1 ? `, reversing\nchanges made to ${parent ?? ''}` : '';
  return storedMessage(headline, `This reverts commit ${oid}${reversing}.`);
}
