import { Octokit } from '@octokit/core';
import { graphql } from '@octokit/graphql';
import { paginateGraphQL } from '@octokit/plugin-paginate-graphql';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../support/cleanup.js';
import { randomHistory } from '../support/random-history.js';
import { startServer } from '../support/server.js';

const parent = temporaryFolder();
const git = randomHistory(5, { parent, name: 'acme/app' });
const { origin } = await startServer(parent);
const variables = { owner: 'acme', name: 'app' };
const paginate = async (fields, path = '') =>
  (
    await new (Octokit.plugin(paginateGraphQL))({ baseUrl: origin + path }).graphql.paginate(
      `query ($owner: String!, $name: String!, $cursor: String) { repository(owner: $owner, name: $name) { ${fields} } }`,
      variables,
    )
  ).repository;

test("GitHub's client pages refs", async () => {
  const { refs } = await paginate(`refs(refPrefix: "refs/heads/", first: 7, after: $cursor) {
    nodes { name target { oid } } pageInfo { hasNextPage endCursor }
  }`);
  expect(refs.nodes.map(({ name, target }) => `${name} ${target.oid}`)).toEqual(
    git.lines(['for-each-ref', '--format=%(refname:lstrip=2) %(objectname)', 'refs/heads']),
  );
});

test.each(
  ['', '/api/v3'].flatMap((path) => [
    ['forwards', path, 'first: 7, after: $cursor', 'hasNextPage endCursor'],
    ['backwards', path, 'last: 1, before: $cursor', 'hasPreviousPage startCursor'],
  ]),
)("GitHub's client pages history %s at %j", async (direction, path, page, pageInfo) => {
  const { defaultBranchRef } = await paginate(
    `defaultBranchRef { target { ... on Commit {
    history(${page}) { edges { node { oid messageHeadline author { email } } } pageInfo { ${pageInfo} } }
  } } }`,
    path,
  );
  const lines = defaultBranchRef.target.history.edges.map(
    ({ node }) => `${node.oid} ${node.messageHeadline} ${node.author.email}`,
  );
  expect(direction === 'forwards' ? lines : lines.toReversed()).toEqual(
    git.lines(['log', '--format=%H %s %ae', 'main']),
  );
});

test("GitHub's client sees an error's code", async () => {
  const query = '{ repository(owner: "acme", name: "app") { refs(after: "nonsense") { totalCount } } }';
  await expect(graphql(query, { baseUrl: origin })).rejects.toMatchObject({
    errors: [{ extensions: { code: 'INVALID_CURSOR' } }],
  });
});
