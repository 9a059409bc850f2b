import { pathspecOf } from '../../git/content/find-path.js';
import type { DiffStyle } from '../../git/diff/file-comparison.js';
import { statusOf, type FileChange } from '../../git/diff/file-changes.js';
import { decodeHunks } from '../../git/diff/patch/decode-hunks.js';
import { formatPatch } from '../../git/diff/patch/format-patch.js';
import { readHunks, type HunkOptions } from '../../git/diff/patch/hunks.js';
import { literalPathspec } from '../../git/diff/pathspec.js';
import { expectType } from '../../git/odb/object-reader.js';
import { requireTree } from '../../git/revisions/resolve-revision.js';
import { decodeUtf8, toBuffer } from '../../git/text/bytes.js';
import { GitError, quoted } from '../../git/runtime/errors.js';
import type { Oid } from '../../git/hash/hash.js';
import { pathListing } from '../../git/lists/indexed-listing.js';
import { memoizeFor } from '../../git/runtime/memoize.js';
import type { Area } from '../area.js';
import { requireNotNegative } from '../arguments.js';
import { connect } from '../connection.js';
import { attributesOf, compare, DiffModel, type FileChangeModel } from '../models/diffs.js';
import type { ObjectModel } from '../models/objects.js';
import { checkPageSizes } from '../page.js';
import type { RepositoryScope } from '../repository-scope.js';

interface DiffArguments extends Omit<DiffStyle, 'attributes'> {
  readonly copies?: boolean;
  readonly paths?: readonly string[] | null | undefined;
  readonly pathsRaw?: readonly Buffer[] | null | undefined;
  readonly renames: boolean;
}

async function diffOfTrees(
  scope: RepositoryScope,
  beforeTree: Oid,
  afterTree: Oid,
  { paths, pathsRaw, renames, copies, algorithm, whitespace }: DiffArguments,
): Promise<DiffModel> {
  const pathspecs = pathsRaw?.map((path) => literalPathspec(path.toString('latin1'))) ?? [];
  for (const path of paths ?? []) {
    pathspecs.push(await pathspecOf(scope.repository.objects, [afterTree, beforeTree], path, scope.pacer));
  }
  const style = { algorithm, whitespace, attributes: attributesOf(scope, afterTree) };
  return new DiffModel(scope, { beforeTree, afterTree, paths: pathspecs, renames, copies }, style);
}

async function diffOfCommit(object: ObjectModel, base: string | undefined, options: DiffArguments): Promise<DiffModel> {
  const { scope } = object;
  const { repository, pacer } = scope;
  const { tree, parents } = await object.as('commit');
  let beforeTree = repository.hash.emptyTree;
  if (base !== undefined) beforeTree = await pacer.inTurn(() => requireTree(repository, base, '`base`', pacer));
  else if (parents[0]) beforeTree = await treeOf(scope, parents[0]);
  return diffOfTrees(scope, beforeTree, tree, options);
}

async function treeOf(scope: RepositoryScope, commit: Oid): Promise<Oid> {
  return expectType(commit, await scope.parsed(commit), 'commit').tree;
}

const ownDiff = memoizeFor((object: ObjectModel) => diffOfCommit(object, undefined, { renames: true }));

async function changedFiles(object: ObjectModel): Promise<number> {
  return (await (await ownDiff(object)).changes()).length;
}

function sourceOf(change: FileChange, status: 'RENAMED' | 'ADDED'): Buffer | undefined {
  return change.before && statusOf(change) === status ? toBuffer(change.before.path) : undefined;
}

function hunkOptions({ scope }: FileChangeModel, context: number): HunkOptions {
  return { context: requireNotNegative(context, 'context'), maxBytes: scope.operation.services.limits.maxInlineBytes };
}

function claim({ scope, change }: FileChangeModel, bytes: number): void {
  scope.operation.claimInline(bytes, `The diff of ${quoted(decodeUtf8(change.path))}`);
}

export const diffs: Area = {
  resolvers: {
    Commit: {
      diff: (object, { base, ...options }) => diffOfCommit(object, base ?? undefined, options),
      additions: async (object) => (await (await ownDiff(object)).totals()).additions,
      deletions: async (object) => (await (await ownDiff(object)).totals()).deletions,
      changedFiles,
      changedFilesIfAvailable: (object) =>
        changedFiles(object).catch((error: unknown) => {
          if (error instanceof GitError && ['LIMIT_EXCEEDED', 'MISSING_OBJECT'].includes(error.code)) return undefined;
          throw error;
        }),
    },
    Comparison: {
      async diff(comparison, options) {
        const { scope, head } = comparison;
        const [base] = await comparison.mergeBases();
        if (base === undefined) return undefined;
        return diffOfTrees(scope, await treeOf(scope, base), await treeOf(scope, head), options);
      },
    },
    Diff: {
      async files(diff, page) {
        checkPageSizes(page);
        const { scope, style } = diff;
        const listing = pathListing('changed files', await diff.changes(), scope.pacer);
        return connect(scope.operation, listing, page, (change) => ({ scope, change, style }));
      },
      additions: async (diff) => (await diff.totals()).additions,
      deletions: async (diff) => (await diff.totals()).deletions,
    },
    FileChange: {
      status: ({ change }) => statusOf(change),
      path: ({ change }) => decodeUtf8(change.path),
      pathRaw: ({ change }) => toBuffer(change.path),
      oldPath: ({ change }) => sourceOf(change, 'RENAMED')?.toString(),
      oldPathRaw: ({ change }) => sourceOf(change, 'RENAMED'),
      copiedFrom: ({ change }) => sourceOf(change, 'ADDED')?.toString(),
      oldOid: ({ change }) => change.before?.oid,
      newOid: ({ change }) => change.after?.oid,
      oldMode: ({ change }) => change.before?.mode,
      newMode: ({ change }) => change.after?.mode,
      similarity: ({ change }) => change.similarity,
      isBinary: (file) => compare(file, (comparison) => comparison.isBinary()),
      additions: (file) => compare(file, async (comparison) => (await comparison.statistics()).additions),
      deletions: (file) => compare(file, async (comparison) => (await comparison.statistics()).deletions),
      hunks(file, { context }) {
        const options = hunkOptions(file, context);
        const { repository, pacer } = file.scope;
        return compare(file, async (comparison) => {
          const hunks = await readHunks(comparison, options, pacer);
          const bytes = hunks.reduce((sum, { heading, body }) => sum + heading.length + body.length, 0);
          claim(file, bytes);
          return decodeHunks(repository, comparison, hunks, pacer);
        });
      },
      patch(file, { context }) {
        const options = hunkOptions(file, context);
        const { repository, pacer } = file.scope;
        return compare(file, async (comparison) => {
          const patch = await formatPatch(repository, file.change, comparison, options, pacer);
          claim(file, patch.length);
          return patch.toString();
        });
      },
    },
  },
};
