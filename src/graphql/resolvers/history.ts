import { pathspecOf } from '../../git/content/find-path.js';
import { countAuthors } from '../../git/history/count-authors.js';
import { lastCommits, type LastCommit } from '../../git/history/last-commits.js';
import { findNote, notesTree } from '../../git/content/notes.js';
import { askHistory } from '../../git/history/ask-history.js';
import { listContributors } from '../../git/history/contributors.js';
import { listHistory, type HistoryItem } from '../../git/history/list-history.js';
import { verifyGraph } from '../../git/odb/commit-graph/verify-graph.js';
import { Verification } from '../../git/odb/verify/verification.js';
import { describeCommit } from '../../git/graph/describe.js';
import { findRevision } from '../../git/revisions/resolve-revision.js';
import { decodeUtf8, encodeUtf8, type ByteString } from '../../git/text/bytes.js';
import { badInput, quoted } from '../../git/runtime/errors.js';
import { parseOid, type Oid } from '../../git/hash/hash.js';
import { memoizeFor } from '../../git/runtime/memoize.js';
import type { Area } from '../area.js';
import { withoutNulls } from '../arguments.js';
import { connect } from '../connection.js';
import { orNotFound } from '../github-habits.js';
import { encodeId } from '../ids.js';
import { commitGraphOf, ComparisonModel } from '../models/history.js';
import { checkPageSizes } from '../page.js';
import type { RepositoryScope } from '../repository-scope.js';
import { avatarUrl } from '../urls.js';
import { withTexts } from './text.js';

interface EntryAt {
  readonly commit: Oid;
  readonly path: ByteString;
  /** Called before the walk for the whole batch ends, so that a deferred field need not wait for the others. */
  readonly onFound?: (commit: Oid) => void;
}

const lastCommitLoaderOf = memoizeFor((scope: RepositoryScope) =>
  scope.operation.patientLoader<EntryAt, Oid | undefined>((entries) => findLastCommits(scope, entries)),
);

/** One walk for all paths of a commit. */
async function findLastCommits(scope: RepositoryScope, entries: readonly EntryAt[]): Promise<LastCommit[]> {
  const walks = new Map<Oid, Map<ByteString, number[]>>();
  for (const [place, { commit, path }] of entries.entries()) {
    const places = walks.get(commit) ?? new Map<ByteString, number[]>();
    walks.set(commit, places);
    if (!places.get(path)?.push(place)) places.set(path, [place]);
  }
  const answers = new Array<LastCommit>(entries.length);
  for (const [commit, places] of walks) {
    const found = await lastCommits(scope.repository, commit, [...places.keys()], scope.pacer, (path, oid) => {
      for (const place of places.get(path) ?? []) entries[place]?.onFound?.(oid);
    });
    for (const [index, same] of [...places.values()].entries()) for (const place of same) answers[place] = found[index];
  }
  return answers;
}

/** A side of a comparison: what a revision names, and how to call it in an error. */
type Side = readonly [target: Oid | undefined, label: string];

function compare(scope: RepositoryScope, base: Side, head: Side): ComparisonModel | undefined {
  const commitOf = (target: Oid, label: string): Oid => {
    const { oid, type } = scope.repository.objects.peel(target);
    if (type === 'commit') return oid;
    throw badInput(`${label} names a ${type}, and only commits can be compared.`);
  };
  if (base[0] === undefined || head[0] === undefined) return undefined;
  return new ComparisonModel(scope, commitOf(base[0], base[1]), commitOf(head[0], head[1]), base[0], head[0]);
}

async function sideOf({ repository, pacer }: RepositoryScope, argument: string, expression: string): Promise<Side> {
  const revision = await pacer.inTurn(() => findRevision(repository, expression, pacer));
  return [revision, `\`${argument}\`: ${quoted(expression)}`];
}

export const history: Area = {
  nodes: {
    Comparison(scope, keys) {
      const { hash, objects } = scope.repository;
      const [base, head] = keys.map((key) => parseOid(hash, key)).map((oid) => oid && objects.findHeader(oid) && oid);
      return compare(scope, [base, 'The id'], [head, 'The id']);
    },
  },
  resolvers: {
    Repository: {
      compare: async ({ scope }, { base, head }) =>
        compare(scope, await sideOf(scope, 'base', base), await sideOf(scope, 'head', head)),
      commitGraph: ({ scope }) => commitGraphOf(scope),
    },
    Ref: {
      async compare({ scope, ref }, { headRef }) {
        const head = await sideOf(scope, 'headRef', headRef);
        orNotFound(scope.operation, head[0], 'head ref', headRef);
        return compare(scope, [ref.oid, quoted(decodeUtf8(ref.name))], head);
      },
    },
    Commit: {
      async describe({ scope: { repository, pacer }, oid }, { tags, match }) {
        const name = await describeCommit(repository, oid, { tags, match: match?.map(encodeUtf8) }, pacer);
        return name === undefined ? undefined : decodeUtf8(name);
      },
      async history({ scope, oid }, { path, paths, author, since, until, first, after, last, before, ...options }) {
        const { repository, operation, pacer } = scope;
        const question = {
          paths: [path ?? '', ...(paths ?? [])],
          isLiteral: operation.visit.followsGitHub,
          emails: author?.emails?.length ? author.emails : undefined,
          since: since?.time,
          until: until?.time,
          findLastCommit: (entry: ByteString) => lastCommitLoaderOf(scope).load({ commit: oid, path: entry }),
          ...withoutNulls(options),
        };
        const listing = await askHistory(repository, oid, question, pacer);
        const toEdge = (item: HistoryItem): object => ({ path: item.path && decodeUtf8(item.path) });
        return connect(
          operation,
          listing,
          { first, after, last, before },
          (item) => scope.objectOfType('commit', item.oid),
          { toEdge },
        );
      },
      async note({ scope, oid }, { ref }) {
        const { repository, pacer } = scope;
        const blob = await pacer.inTurn(() => {
          const tree = notesTree(repository, ref);
          return tree && pacer.run(findNote(repository, tree, oid));
        });
        if (!blob) return undefined;
        scope.operation.requireRoom((await scope.header(blob)).size, `The note on ${oid}`);
        return withTexts(scope, (texts) => texts.text(blob, undefined));
      },
      async contributors(object, { path, ...page }) {
        checkPageSizes(page);
        const { scope, oid } = object;
        const { repository, pacer } = scope;
        const pathspec = path
          ? await pathspecOf(repository.objects, [(await object.as('commit')).tree], path, pacer)
          : undefined;
        return connect(scope.operation, await listContributors(repository, oid, pathspec, pacer), page, (one) => one);
      },
    },
    Contributor: {
      name: ({ name }) => decodeUtf8(name),
      email: ({ email }) => decodeUtf8(email),
      avatarUrl: ({ email }, { size }, { operation }) => avatarUrl(operation, decodeUtf8(email), size),
    },
    TreeEntry: {
      async lastCommit({ scope, origin: { commit, path } }) {
        if (!commit) return undefined;
        const oid = await new Promise<Oid | undefined>((onFound, reject) => {
          lastCommitLoaderOf(scope).load({ commit, path, onFound }).then(onFound, reject);
        });
        return oid ? scope.objectOfType('commit', oid) : undefined;
      },
    },
    Comparison: {
      id: ({ scope, baseTarget, headTarget }) => encodeId('Comparison', scope.repository.name, baseTarget, headTarget),
      baseTarget: ({ scope, baseTarget }) => scope.object(baseTarget),
      headTarget: ({ scope, headTarget }) => scope.object(headTarget),
      aheadBy: (comparison) => comparison.aheadBy(),
      behindBy: (comparison) => comparison.behindBy(),
      async status(comparison) {
        const [ahead, behind] = [await comparison.aheadBy(), await comparison.behindBy()];
        if (ahead > 0) return behind > 0 ? 'DIVERGED' : 'AHEAD';
        return behind > 0 ? 'BEHIND' : 'IDENTICAL';
      },
      mergeBases: async (comparison) =>
        (await comparison.mergeBases()).map((oid) => comparison.scope.objectOfType('commit', oid)),
      commits({ scope, base, head }, page) {
        const listing = listHistory(scope.repository, { head, exclude: [base] }, { oldestFirst: true }, scope.pacer);
        const connection = connect(scope.operation, listing, page, ({ oid }) => scope.objectOfType('commit', oid));
        return Object.assign(connection, { authorCount: () => countAuthors(scope.repository, listing, scope.pacer) });
      },
    },
    CommitGraph: {
      commitCount: ({ graph }) => graph?.commitCount ?? 0,
      layerCount: ({ graph }) => graph?.layers.length ?? 0,
      hasChangedPaths: ({ graph }) => graph?.hasChangedPaths ?? false,
      async verify({ scope, source }) {
        const result = new Verification();
        await verifyGraph(scope.repository.odb, source, result, scope.pacer);
        return result;
      },
    },
  },
};
