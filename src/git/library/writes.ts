import { applyCommit } from '../changes/apply-commit.js';
import { createCommit } from '../changes/create-commit.js';
import { createTag } from '../changes/create-tag.js';
import { mergeBranch } from '../changes/merge-branch.js';
import { createRef, deleteRef, setDefaultBranch, updateRefs } from '../changes/update-refs.js';
import { HOOK_MODES, type Writer } from '../changes/writer.js';
import { momentOf } from '../objects/actor.js';
import { loadSigner } from '../objects/signatures/signing-key.js';
import { badInput } from '../runtime/errors.js';
import { encodeUtf8 } from '../text/bytes.js';
import type { Cancellable } from './common.js';
import type { Handle } from './handle.js';

const DEFAULT_HOOK_TIMEOUT = 60;

export interface GitPerson {
  readonly name: string;
  readonly email: string;
}

export interface WriterOptions {
  /** For commits, tags and reflogs. */
  readonly committer: GitPerson;
  /** What to do where the repository has hooks. By default `refuse`. */
  readonly hooks?: 'refuse' | 'ignore' | 'run';
  /** In seconds, by default 60. */
  readonly hookTimeout?: number;
  /** The file of a private SSH or OpenPGP key, which then signs commits and tags. */
  readonly signingKey?: string;
  readonly signingKeyPassphrase?: string;
  /** Told of a hook that failed when it could no longer stop the change. */
  readonly warn?: (message: string) => void;
}

export interface GitRefUpdate {
  /** The full name. */
  readonly name: string;
  /** All zeros deletes the ref. */
  readonly afterOid: string;
  /** What the ref must be now, else STALE_DATA. All zeros: it must not exist. */
  readonly beforeOid?: string;
  /** Allows an update that is not a fast-forward. */
  readonly force?: boolean;
}

export interface GitCommitMessage {
  readonly headline: string;
  readonly body?: string;
}

export interface OnBranch extends Cancellable {
  readonly branch: string;
  /** What the branch must be now, else STALE_DATA. All zeros starts a new branch. */
  readonly expectedHeadOid: string;
}

/** A path may occur once. */
export interface CommitOptions extends OnBranch {
  readonly message: GitCommitMessage;
  /** Text is stored as UTF-8. */
  readonly additions?: readonly {
    readonly path: string;
    readonly contents: Uint8Array | string;
    readonly mode?: number;
  }[];
  readonly deletions?: readonly { readonly path: string }[];
  readonly moves?: readonly { readonly from: string; readonly to: string }[];
  /** By default the committer, now. */
  readonly author?: GitPerson & { readonly date?: Date };
}

export interface ApplyOptions extends OnBranch {
  readonly commitOid: string;
  /** For a merge commit, the parent to measure from, counted from 1. */
  readonly mainline?: number;
  /** By default what Git would write. */
  readonly message?: GitCommitMessage;
}

export interface MergeBranchOptions extends Cancellable {
  /** The branch to merge into. */
  readonly base: string;
  /** Any revision. */
  readonly head: string;
  readonly method?: 'MERGE' | 'SQUASH' | 'FAST_FORWARD';
  readonly commitMessage?: string;
  readonly authorEmail?: string;
  readonly expectedBaseOid?: string;
}

export interface TagOptions extends Cancellable {
  /** Without `refs/tags/`. */
  readonly name: string;
  readonly oid: string;
  readonly message: string;
}

/** The mutations of the same names, under the same policy. Those that make an object give its oid. */
export interface GitWriter {
  createRef(name: string, oid: string, options?: Cancellable): Promise<void>;
  /** All of the updates, or none. */
  updateRefs(updates: readonly GitRefUpdate[], options?: Cancellable): Promise<void>;
  deleteRef(name: string, options?: Cancellable): Promise<void>;
  setDefaultBranch(branch: string, options?: Cancellable): Promise<void>;
  createCommit(options: CommitOptions): Promise<string>;
  createTag(options: TagOptions): Promise<string>;
  /** The new tip, or undefined if the base had all of the head already. */
  mergeBranch(options: MergeBranchOptions): Promise<string | undefined>;
  cherryPick(options: ApplyOptions): Promise<string>;
  revertCommit(options: ApplyOptions): Promise<string>;
}

export interface WriteMethods {
  /** What changes refs, in someone's name. */
  writer(options: WriterOptions): GitWriter;
}

/** @internal */
export function writeMethods(handle: Handle): WriteMethods {
  return {
    writer(options) {
      const { committer, hooks: mode = 'refuse', hookTimeout: timeout = DEFAULT_HOOK_TIMEOUT, warn } = options;
      // A caller without types may leave it out.
      const { name, email }: Partial<GitPerson> = { ...committer };
      if (typeof name !== 'string' || typeof email !== 'string')
        throw badInput('`committer` must have a name and an email.');
      if (!HOOK_MODES.includes(mode)) throw badInput(`\`hooks\` must be one of ${HOOK_MODES.join(', ')}.`);
      if (!(timeout > 0 && timeout * 1000 < 2 ** 31))
        throw badInput('`hookTimeout` must be a number of seconds above 0.');
      return writerOver(async (signal) => {
        const signer = await loadSigner(options);
        return { committer, hooks: { mode, timeout }, signer, warn, ...handle.begin(signal) };
      });
    },
  };
}

function writerOver(begin: (signal: AbortSignal | undefined) => Promise<Writer>): GitWriter {
  const apply =
    (verb: 'cherry-pick' | 'revert') =>
    async ({ signal, branch, ...request }: ApplyOptions): Promise<string> =>
      applyCommit(await begin(signal), verb, { branch: encodeUtf8(branch), ...request });
  return {
    createRef: async (name, oid, { signal } = {}) => createRef(await begin(signal), encodeUtf8(name), oid),
    updateRefs: async (updates, { signal } = {}) =>
      updateRefs(
        await begin(signal),
        updates.map(({ name, ...update }) => ({ name: encodeUtf8(name), ...update })),
      ),
    deleteRef: async (name, { signal } = {}) => deleteRef(await begin(signal), encodeUtf8(name)),
    async setDefaultBranch(branch, { signal } = {}) {
      await setDefaultBranch(await begin(signal), encodeUtf8(branch));
    },
    async createCommit({ signal, branch, expectedHeadOid, message, author, additions = [], deletions, moves }) {
      // Copied at once, since an object must not change after it has been hashed.
      const copies = additions.map(({ contents, ...file }) => ({ contents: Buffer.from(contents), ...file }));
      return createCommit(await begin(signal), {
        branch: encodeUtf8(branch),
        expectedHeadOid,
        message,
        fileChanges: { additions: copies, deletions, moves },
        author: author && { name: author.name, email: author.email, date: author.date && momentOf(author.date) },
      });
    },
    createTag: async ({ signal, name, ...tag }) => createTag(await begin(signal), { name: encodeUtf8(name), ...tag }),
    mergeBranch: async ({ signal, base, ...merge }) =>
      mergeBranch(await begin(signal), { base: encodeUtf8(base), ...merge }),
    cherryPick: apply('cherry-pick'),
    revertCommit: apply('revert'),
  };
}
