import type { Oid } from '../hash/hash.js';
import { toActor, type Actor, type Moment, type Person } from '../objects/actor.js';
import { offsetMinutes } from '../objects/identity.js';
import type { ByteString } from '../text/bytes.js';
import type { Draft } from './draft.js';
import { applyFileChanges, type FileChanges } from './file-changes.js';
import { makeChange } from './make-change.js';
import { storedMessage, writeCommit } from './new-objects.js';
import { BRANCHES, fullName } from './ref-names.js';
import type { Writer } from './writer.js';

export interface CommitMessage {
  readonly headline: string;
  readonly body?: string | undefined;
}

export interface CommitRequest {
  /** Its short or its full name. */
  readonly branch: ByteString;
  /** All zeros starts a new branch with a root commit. */
  readonly expectedHeadOid: string;
  readonly message: CommitMessage;
  readonly fileChanges?: FileChanges | undefined;
  readonly author?: (Person & { readonly date?: Moment | undefined }) | undefined;
}

export function createCommit(writer: Writer, request: CommitRequest): Promise<Oid> {
  const { headline, body } = request.message;
  return makeChange(writer, `commit: ${headline}`, async (draft) => {
    const { workspace } = draft;
    const { objects, hash } = workspace.view;
    const branch = draft.open(fullName(BRANCHES, request.branch), request.expectedHeadOid);
    const message = storedMessage(headline, body);
    const author = request.author ? authorOf(draft, request.author, request.author.date) : draft.committer;
    const parents = branch.oid === undefined ? [] : [branch.oid];
    const start = branch.oid === undefined ? hash.emptyTree : objects.commit(branch.oid).tree;
    const tree = await writer.pacer.run(applyFileChanges(workspace, start, request.fileChanges ?? {}));
    const oid = await writeCommit(draft, { tree, parents, author, message });
    await draft.move(branch, oid);
    return oid;
  });
}

/** By default at the moment of the commit. */
export function authorOf({ committer }: Draft, person: Person, date?: Moment): Actor {
  return toActor(person, date ?? { time: committer.time, offset: offsetMinutes(committer.timezone) ?? 0 }, 'author');
}
