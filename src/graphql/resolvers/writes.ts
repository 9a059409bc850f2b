import { applyCommit } from '../../git/changes/apply-commit.js';
import { createCommit } from '../../git/changes/create-commit.js';
import { createTag } from '../../git/changes/create-tag.js';
import { mergeBranch } from '../../git/changes/merge-branch.js';
import { BRANCHES, fullName, TAGS } from '../../git/changes/ref-names.js';
import { createRef, deleteRef, setDefaultBranch, updateRef, updateRefs } from '../../git/changes/update-refs.js';
import type { Writer } from '../../git/changes/writer.js';
import type { Oid } from '../../git/hash/hash.js';
import { badInput, GitError, quoted } from '../../git/runtime/errors.js';
import { encodeUtf8, type ByteString } from '../../git/text/bytes.js';
import type { Area } from '../area.js';
import type { ApplyCommitInput, CommitMessage, CommittableBranch, ResolversTypes } from '../generated/types.js';
import { decodeId } from '../ids.js';
import { RefModel } from '../models/refs.js';
import type { Operation } from '../operation.js';
import type { RepositoryScope } from '../repository-scope.js';
import { writeAsCaller } from '../write-as-caller.js';

interface NamedRef {
  readonly repository: string;
  readonly name: ByteString;
  /** As its id has it, so that the payload's ref has the same id. */
  readonly prefixLength?: number;
}

type CommitPayload = ResolversTypes['CreateCommitOnBranchPayload'];

function keysOf(kind: 'Repository' | 'Ref', id: string): { repository: string; keys: readonly string[] } {
  const decoded = decodeId(id);
  if (decoded.kind !== kind) throw new GitError('NOT_FOUND', `${quoted(id)} is not the id of a ${kind}.`);
  return decoded;
}

function repositoryById(id: string): string {
  return keysOf('Repository', id).repository;
}

function refById(id: string): NamedRef {
  const {
    repository,
    keys: [prefix = '', rest = ''],
  } = keysOf('Ref', id);
  return { repository, name: prefix + rest, prefixLength: prefix.length };
}

function branchOf({ id, repositoryNameWithOwner: repository, branchName }: CommittableBranch): NamedRef {
  if (id != null && repository == null && branchName == null) return requireBranch(refById(id));
  if (id == null && repository != null && branchName != null)
    return { repository, name: fullName(BRANCHES, encodeUtf8(branchName)) };
  throw badInput('Name the branch either by `id`, or by both `repositoryNameWithOwner` and `branchName`.');
}

function requireBranch(ref: NamedRef): NamedRef {
  if (ref.name.startsWith(BRANCHES)) return ref;
  throw badInput('The id is that of a ref which is no branch.');
}

/** Another writer may have moved it since, and a payload tells what this mutation did. */
function writtenRef(scope: RepositoryScope, { name, prefixLength }: Omit<NamedRef, 'repository'>, oid: Oid): RefModel {
  const target = scope.repository.refs.lookUp(name)?.target;
  return new RefModel(scope, { name, oid, peeled: undefined, target }, prefixLength);
}

function messageOf({ headline, body }: CommitMessage): { headline: string; body: string | undefined } {
  return { headline, body: body ?? undefined };
}

async function commitOnBranch(
  operation: Operation,
  { branch, clientMutationId }: Pick<ApplyCommitInput, 'branch' | 'clientMutationId'>,
  commit: (writer: Writer, branch: ByteString) => Promise<Oid>,
): Promise<Awaited<CommitPayload>> {
  const ref = branchOf(branch);
  const { scope, result } = await writeAsCaller(operation, ref.repository, (writer) => commit(writer, ref.name));
  return { commit: await scope.objectOfType('commit', result), ref: writtenRef(scope, ref, result), clientMutationId };
}

function apply(operation: Operation, verb: 'cherry-pick' | 'revert', input: ApplyCommitInput): CommitPayload {
  const { expectedHeadOid, commitOid, mainline, message } = input;
  const request = {
    expectedHeadOid,
    commitOid,
    mainline: mainline ?? undefined,
    message: message ? messageOf(message) : undefined,
  };
  return commitOnBranch(operation, input, (writer, branch) => applyCommit(writer, verb, { branch, ...request }));
}

export const writes: Area = {
  resolvers: {
    Mutation: {
      async createRef(_, { input: { repositoryId, oid, clientMutationId, ...input } }, { operation }) {
        const name = encodeUtf8(input.name);
        const { scope } = await writeAsCaller(operation, repositoryById(repositoryId), (writer) =>
          createRef(writer, name, oid),
        );
        return { ref: writtenRef(scope, { name }, oid), clientMutationId };
      },
      async updateRef(_, { input: { refId, oid, force, clientMutationId } }, { operation }) {
        const ref = refById(refId);
        const { scope } = await writeAsCaller(operation, ref.repository, (writer) =>
          updateRef(writer, ref.name, oid, { force: force ?? false }),
        );
        return { ref: writtenRef(scope, ref, oid), clientMutationId };
      },
      async updateRefs(_, { input: { repositoryId, refUpdates, clientMutationId } }, { operation }) {
        const updates = refUpdates.map(({ name, afterOid, beforeOid, force }) => {
          return { name: encodeUtf8(name), afterOid, beforeOid: beforeOid ?? undefined, force: force ?? false };
        });
        await writeAsCaller(operation, repositoryById(repositoryId), (writer) => updateRefs(writer, updates));
        return { clientMutationId };
      },
      async deleteRef(_, { input: { refId, clientMutationId } }, { operation }) {
        const { repository, name } = refById(refId);
        await writeAsCaller(operation, repository, (writer) => deleteRef(writer, name));
        return { clientMutationId };
      },
      async setDefaultBranch(_, { input: { refId, clientMutationId } }, { operation }) {
        const ref = requireBranch(refById(refId));
        const { scope, result } = await writeAsCaller(operation, ref.repository, (writer) =>
          setDefaultBranch(writer, ref.name),
        );
        return { ref: writtenRef(scope, ref, result), clientMutationId };
      },
      async createTag(_, { input: { repositoryId, oid, message, clientMutationId, ...input } }, { operation }) {
        const name = fullName(TAGS, encodeUtf8(input.name));
        const { scope, result } = await writeAsCaller(operation, repositoryById(repositoryId), (writer) =>
          createTag(writer, { name, oid, message }),
        );
        return { ref: writtenRef(scope, { name }, result), clientMutationId };
      },
      createCommitOnBranch(_, { input }, { operation }) {
        const { expectedHeadOid, message, fileChanges, author } = input;
        return commitOnBranch(operation, input, (writer, branch) =>
          createCommit(writer, {
            branch,
            expectedHeadOid,
            message: messageOf(message),
            fileChanges: {
              additions: fileChanges?.additions?.map(({ path, contents, mode }) => ({
                path,
                contents,
                mode: mode ?? undefined,
              })),
              deletions: fileChanges?.deletions ?? [],
              moves: fileChanges?.moves ?? [],
            },
            author: author ? { name: author.name, email: author.email, date: author.date ?? undefined } : undefined,
          }),
        );
      },
      cherryPick: (_, { input }, { operation }) => apply(operation, 'cherry-pick', input),
      revertCommit: (_, { input }, { operation }) => apply(operation, 'revert', input),
      async mergeBranch(_, { input }, { operation }) {
        const { scope, result } = await writeAsCaller(operation, repositoryById(input.repositoryId), (writer) =>
          mergeBranch(writer, {
            base: encodeUtf8(input.base),
            head: input.head,
            method: input.method ?? undefined,
            commitMessage: input.commitMessage ?? undefined,
            authorEmail: input.authorEmail ?? undefined,
            expectedBaseOid: input.expectedBaseOid ?? undefined,
          }),
        );
        const mergeCommit = result === undefined ? undefined : await scope.objectOfType('commit', result);
        return { mergeCommit, clientMutationId: input.clientMutationId };
      },
    },
  },
};
