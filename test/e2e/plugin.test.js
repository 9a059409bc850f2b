import { once } from 'node:events';
import { expect, test } from 'vitest';
import { TestRepository } from '../support/git.js';
import { startExample } from './support/processes.js';

test('the example adds its fields, and makes spans for every request', { timeout: 600_000 }, async () => {
  const repository = TestRepository.create();
  repository.commit('Close #12 and #345', { 'README.md': 'Hello\n' });
  const server = await startExample('plugin', [repository.path]);
  const query = `query Tour { repository(name: "repo") {
    readme { text } head { target { ... on Commit { issueNumbers } } } } }`;
  for (let request = 0; request < 3; request++) {
    expect((await server.data(query)).repository).toEqual({
      readme: { text: 'Hello\n' },
      head: { target: { issueNumbers: [12, 345] } },
    });
  }

  const spans = () => Array.from(server.output().matchAll(/^\{"span".*\n/gm), ([line]) => JSON.parse(line));
  const operations = () => spans().filter(({ span }) => span === 'query.Tour');
  while (operations().length < 3) await once(server.child.stderr, 'data');
  for (const { traceId, spanId } of operations()) {
    const below = spans().filter((span) => span.traceId === traceId && span.parentId === spanId);
    expect(below.map(({ span }) => span)).toEqual(
      expect.arrayContaining(['Query.repository', 'Repository.readme', 'Commit.issueNumbers', 'Commit.message']),
    );
  }
});
