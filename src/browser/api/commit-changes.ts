import { BranchState, CreateBranch, CreateCommit, Versions } from '../generated/documents';
import { request, RequestError } from './client';

const NO_COMMIT = '0'.repeat(40);

export interface Changes {
  readonly additions?: readonly { readonly path: string; readonly content: Blob; readonly mode?: number | undefined }[];
  readonly deletions?: readonly string[];
  /** Paths that must not be there yet. */
  readonly created?: readonly string[];
}

interface Target {
  readonly repository: string;
  readonly branch: string;
  /** To start at `base`, and to commit to instead. */
  readonly newBranch: string | undefined;
  readonly base: string | undefined;
  readonly message: { headline: string; body: string | null };
}

/** If the branch has moved on from `base`, the commit goes on top, unless one of its own files has changed meanwhile. */
export async function commitChanges(
  { repository, branch, newBranch, base, message }: Target,
  changes: Changes,
): Promise<void> {
  const { additions = [], deletions = [], created = [] } = changes;
  const versionsIn = async (commit: string | undefined, paths: readonly string[]): Promise<(string | undefined)[]> => {
    const found =
      commit && (await request(Versions, { repository, expressions: paths.map((path) => `${commit}:${path}`) }));
    return paths.map((_, index) => (found ? found.repository?.lookupObjects[index]?.oid : undefined));
  };
  const taken = (await versionsIn(base, created)).findIndex(Boolean);
  if (taken >= 0) throw new Error(`There is something at ${created[taken] ?? ''} already. Choose another name.`);

  const branchName = newBranch ?? branch;
  const state = (await request(BranchState, { repository, branch: `refs/heads/${branchName}` })).repository;
  const head = state?.ref?.oid ?? undefined;
  if (newBranch === undefined && head !== base) {
    const paths = [...additions.map(({ path }) => path), ...deletions];
    const [earlier, now] = [await versionsIn(base, paths), await versionsIn(head, paths)];
    const changed = paths.find((_, index) => earlier[index] !== now[index]);
    if (changed !== undefined || head === undefined) {
      const what =
        head === undefined ? `${branch} has been deleted` : `Someone has changed ${changed ?? ''} on ${branch}`;
      throw new Error(`${what} since you began. Your work is still here: commit it to a new branch, and merge that.`);
    }
  } else if (newBranch !== undefined && head !== base) {
    // One that stands at the base may be left from an attempt whose commit was refused.
    if (head !== undefined) throw new Error(`There is a branch ${newBranch} already. Choose another name.`);
    await request(CreateBranch, {
      input: { repositoryId: state?.id ?? '', name: `refs/heads/${newBranch}`, oid: base ?? '' },
    });
  }

  const fileChanges = {
    additions: await Promise.all(
      additions.map(async ({ path, content, mode = null }) => ({ path, mode, contents: await toBase64(content) })),
    ),
    deletions: deletions.map((path) => ({ path })),
  };
  const expectedHeadOid = (newBranch === undefined ? head : base) ?? NO_COMMIT;
  await request(CreateCommit, {
    input: { branch: { repositoryNameWithOwner: repository, branchName }, expectedHeadOid, message, fileChanges },
  }).catch((error: unknown) => {
    const isStale = error instanceof RequestError && error.failure.extensions?.code === 'STALE_DATA';
    throw isStale ? new Error(`${branchName} has just moved. Your work is still here: try again.`) : error;
  });
}

function toBase64(content: Blob): Promise<string> {
  return new Promise((resolve, reject) => {
    const reader = new FileReader();
    reader.onload = () => resolve((reader.result as string).replace(/^data:[^,]*,?/, ''));
    reader.onerror = () => reject(new Error('The file cannot be read.'));
    reader.readAsDataURL(new Blob([content]));
  });
}
