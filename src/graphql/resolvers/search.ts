import type { GraphQLResolveInfo } from 'graphql';
import { pathspecOf } from '../../git/content/find-path.js';
import { parsePathspecs } from '../../git/diff/pathspec.js';
import type { Oid } from '../../git/hash/hash.js';
import {
  locateObject,
  searchRepositories,
  type RepositorySelection,
} from '../../git/repository/across-repositories.js';
import type { GitError } from '../../git/runtime/errors.js';
import { memoizeFor } from '../../git/runtime/memoize.js';
import { linesAround, readLines } from '../../git/search/context-lines.js';
import { findFiles } from '../../git/search/find-files.js';
import { Pattern } from '../../git/search/pattern.js';
import { searchTree } from '../../git/search/search-tree.js';
import { decodeUtf8, encodeUtf8, type ByteString } from '../../git/text/bytes.js';
import type { Area } from '../area.js';
import { withoutNulls } from '../arguments.js';
import { connect } from '../connection.js';
import { repositoryOf } from '../models/repositories.js';
import type { SearchMatchModel } from '../models/search.js';
import type { Operation } from '../operation.js';
import { checkPageSizes } from '../page.js';
import { scopeOf, type RepositoryScope } from '../repository-scope.js';

interface LinesOfBlob {
  readonly oid: Oid;
  readonly numbers: readonly number[];
}

/** One pass over each file for a whole page of matches. */
const contextLoaderOf = memoizeFor(({ operation, repository, pacer }: RepositoryScope) =>
  operation.loader<LinesOfBlob, string[]>(async (requests) => {
    const wanted = new Map<Oid, Set<number>>();
    for (const { oid, numbers } of requests) {
      const all = wanted.get(oid) ?? new Set();
      for (const number of numbers) all.add(number);
      wanted.set(oid, all);
    }
    let bytes = 0;
    const count = (line: string): void =>
      operation.requireRoomInResponse((bytes += line.length), 'The context of the matches');
    const found = new Map<Oid, Map<number, string>>();
    for (const [oid, numbers] of wanted) found.set(oid, await readLines(repository, oid, numbers, pacer, count));
    return requests.map(({ oid, numbers }) => numbers.flatMap((number) => found.get(oid)?.get(number) ?? []));
  }),
);

function contextOf({ scope, file, found }: SearchMatchModel, count: number, side: -1 | 1): Promise<string[]> {
  return contextLoaderOf(scope).load({
    oid: file.entry.oid,
    numbers: linesAround(found.lineNumber, count, side, '`lines`'),
  });
}

function selectionOf(
  operation: Operation,
  globs: readonly string[] | null | undefined,
  info: GraphQLResolveInfo,
): RepositorySelection {
  return {
    registry: operation.services.registry,
    isGranted: (name) => operation.access.canRead(name),
    globs: globs ?? undefined,
    onFailure: (error) => operation.report(error, info),
  };
}

export const search: Area = {
  resolvers: {
    Query: {
      async searchCode(_, { query, repositories, revision, ...page }, { operation }, info) {
        const paths = (query.paths ?? []).map(encodeUtf8);
        parsePathspecs(paths);
        const pattern = await Pattern.compile(withoutNulls(query), '`pattern`');
        const listing = searchRepositories(
          selectionOf(operation, repositories, info),
          revision,
          { pattern, paths },
          operation.pacer,
        );
        return connect(operation, listing, page, ({ repository, ...match }) => ({
          scope: scopeOf(operation, repository),
          ...match,
        }));
      },
      locateObject(_, { oid, repositories, ...page }, { operation }, info) {
        const listing = locateObject(selectionOf(operation, repositories, info), oid, operation.pacer);
        return connect(operation, listing, page, (repository) => scopeOf(operation, repository).object(oid));
      },
    },
    Commit: {
      async grep(object, { query, ...page }, { operation }, info) {
        const { scope, oid: commit } = object;
        const { repository, pacer } = scope;
        const [{ tree }, pattern] = [
          await object.as('commit'),
          await Pattern.compile(withoutNulls(query), '`pattern`'),
        ];
        const paths: ByteString[] = [];
        for (const path of query.paths ?? []) paths.push(await pathspecOf(repository.objects, [tree], path, pacer));
        let failures = 0;
        const onFailure = (error: GitError): void => {
          if (++failures === 1) operation.report(error, info);
        };
        const listing = searchTree(repository, tree, { pattern, paths, onFailure }, pacer);
        return connect(operation, listing, page, (match) => ({ scope, commit, ...match }));
      },
      async findFiles(object, { query, ...page }) {
        checkPageSizes(page);
        const { scope, oid: commit } = object;
        const listing = await findFiles(scope.repository.objects, (await object.as('commit')).tree, query, scope.pacer);
        return connect(scope.operation, listing, page, ({ path, entry }) => ({
          scope,
          entry,
          origin: { commit, path },
        }));
      },
    },
    SearchMatch: {
      repository: repositoryOf,
      commit: ({ scope, commit }) => scope.objectOfType('commit', commit),
      file: ({ scope, commit, file: { entry, path } }) => ({ scope, entry, origin: { commit, path } }),
      path: ({ file }) => decodeUtf8(file.path),
      lineNumber: ({ found }) => found.lineNumber,
      line: ({ found }) => found.line,
      isTruncated: ({ found }) => found.isTruncated,
      ranges: ({ found }) => found.ranges,
      before: (match, { lines }) => contextOf(match, lines, -1),
      after: (match, { lines }) => contextOf(match, lines, 1),
    },
  },
};
