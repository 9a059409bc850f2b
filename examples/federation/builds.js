// A stand-in for a build service. It keeps builds in memory, and knows nothing of Git but names and hashes.
import { readFileSync } from 'node:fs';

/**
 * @typedef {{ nameWithOwner: string }} RepositoryKey
 * @typedef {{ repository: RepositoryKey, qualifiedName: string }} RefKey
 * @typedef {{ repository: RepositoryKey, oid: string }} CommitKey
 * @typedef {{ id: string, status: string, repository: RepositoryKey, ref: RefKey, commit: CommitKey }} Build
 * @typedef {{ first: number, after?: string | null }} PageArguments
 */

export const buildsSdl = readFileSync(new URL('builds.graphql', import.meta.url), 'utf8');

/** @returns {import('@apollo/subgraph').GraphQLResolverMap<unknown>} */
export function buildsResolvers() {
  /** @type {Build[]} Newest first. */
  const builds = [];
  const buildsIn = (/** @type {RepositoryKey} */ { nameWithOwner }) =>
    builds.filter(({ repository }) => repository.nameWithOwner === nameWithOwner);

  return {
    Query: {
      node: (_, { id }) => builds.find((build) => build.id === id),
      builds: (_, page) => connection(builds, page),
    },
    Mutation: {
      recordBuild(_, { repository: nameWithOwner, ref: qualifiedName, oid, status }) {
        const repository = { nameWithOwner };
        // `ref` and `commit` hold only their keys. The gateway asks Packgate for the rest.
        const [ref, commit] = [
          { repository, qualifiedName },
          { repository, oid: String(oid).toLowerCase() },
        ];
        builds.unshift({ id: `build-${builds.length + 1}`, status, repository, ref, commit });
        return builds[0];
      },
    },
    Node: { __resolveType: () => 'Build' },

    // Here the gateway hands over the key of something that it got from Packgate.
    Repository: {
      builds: (repository, page) => connection(buildsIn(repository), page),
    },
    Ref: {
      latestBuild: ({ repository, qualifiedName }) =>
        buildsIn(repository).find(({ ref }) => ref.qualifiedName === qualifiedName),
    },
    Commit: {
      builds: ({ repository, oid }, page) =>
        connection(
          buildsIn(repository).filter(({ commit }) => commit.oid === oid),
          page,
        ),
    },
  };
}

/**
 * A build's id is its cursor.
 * @param {Build[]} builds
 * @param {PageArguments} page
 */
function connection(builds, { first, after }) {
  const start = builds.findIndex(({ id }) => id === after) + 1;
  const nodes = builds.slice(start, start + Math.max(first, 0));
  const pageInfo = {
    hasNextPage: start + nodes.length < builds.length,
    hasPreviousPage: start > 0,
    startCursor: nodes[0]?.id,
    endCursor: nodes.at(-1)?.id,
  };
  return { nodes, pageInfo };
}
