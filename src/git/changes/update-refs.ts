import { badInput, GitError } from '../runtime/errors.js';
import type { ByteString } from '../text/bytes.js';
import { quotedName } from '../write/refs/ref-edit.js';
import type { Draft, OpenRef } from './draft.js';
import { makeChange } from './make-change.js';
import { BRANCHES, fullName } from './ref-names.js';
import type { Writer } from './writer.js';

export interface RefUpdate {
  readonly name: ByteString;
  /** All zeros deletes the ref. */
  readonly afterOid: string;
  /** What the ref must be now. All zeros: it must not exist. */
  readonly beforeOid?: string | undefined;
  /** Allows an update that is not a fast-forward. */
  readonly force?: boolean | undefined;
}

/** All of the updates, or none. */
export function updateRefs(writer: Writer, updates: readonly RefUpdate[]): Promise<void> {
  return makeChange(writer, 'update', async (draft) => {
    for (const { name, afterOid, beforeOid, force = false } of updates) {
      const ref = draft.open(name, beforeOid);
      const after = draft.parseOid(afterOid);
      if (after === undefined) draft.delete(ref);
      else await draft.move(ref, after, { force });
      if (writer.pacer.isDue()) await writer.pacer.pause();
    }
  });
}

export function createRef(writer: Writer, name: ByteString, oid: string): Promise<void> {
  return makeChange(writer, 'create', (draft) => draft.move(openNew(draft, name), draft.requireOid(oid)));
}

export function updateRef(writer: Writer, name: ByteString, oid: string, { force = false } = {}): Promise<void> {
  return makeChange(writer, 'update', (draft) =>
    draft.move(openExisting(draft, name), draft.requireOid(oid), { force }),
  );
}

export function deleteRef(writer: Writer, name: ByteString): Promise<void> {
  return makeChange(writer, 'delete', (draft) => draft.delete(openExisting(draft, name)));
}

/** Points HEAD at a branch, and returns that branch's oid. */
export function setDefaultBranch(writer: Writer, branch: ByteString): Promise<string> {
  return makeChange(writer, 'set the default branch', (draft) => {
    const { isBare, layout } = writer.view;
    draft.policy.requireAccess('HEAD');
    if (!isBare || layout.isLinkedWorktree)
      throw new GitError(
        'FORBIDDEN',
        'HEAD says what the worktree has checked out, so only a bare repository can set it.',
      );
    const ref = openExisting(draft, fullName(BRANCHES, branch));
    if (!ref.name.startsWith(BRANCHES)) throw badInput(`${quotedName(branch)} leads to no branch.`);
    draft.pointHead(ref);
    return ref.oid;
  });
}

export function openNew(draft: Draft, name: ByteString): OpenRef {
  const ref = draft.open(name);
  if (ref.oid !== undefined) throw badInput(`A ref named ${quotedName(name)} already exists in the repository.`);
  return ref;
}

export function openExisting(draft: Draft, name: ByteString, expected?: string): OpenRef & { readonly oid: string } {
  const { oid, ...ref } = draft.open(name, expected);
  if (oid === undefined) throw new GitError('NOT_FOUND', `There is no ref named ${quotedName(name)}.`);
  return { oid, ...ref };
}
