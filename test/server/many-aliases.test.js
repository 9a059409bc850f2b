import { beforeAll, expect, test } from 'vitest';
import { HistoryWalk } from '../../src/git/history/history-walk.js';
import { PathSet } from '../../src/git/history/path-set.js';
import { spyOn } from '../support/events.js';
import { TestRepository } from '../support/git.js';
import { inRepository, PAGE_INFO, startServer } from '../support/server.js';

const PATHS = Array.from({ length: 1000 }, (_, index) => `posts/${index % 250}/page-${index}.md`);
const COMMITS = 12;

let repository, server;

beforeAll(async () => {
  repository = TestRepository.create();
  for (let step = 0; step < COMMITS; step++) {
    const changed = step === 0 ? PATHS : PATHS.slice(step * 7, step * 7 + 10);
    repository.commit(`Step ${step}`, Object.fromEntries(changed.map((path) => [path, `${step}\n`])));
  }
  server = await startServer(repository.path);
});

const inHead = (fields) => `ref(qualifiedName: "main") { target { ... on Commit { ${fields} } } }`;

test("a CMS's 2,000 aliases are answered as Git does, in one walk", async () => {
  const [together, alone] = [spyOn(PathSet.prototype, 'differing'), spyOn(HistoryWalk.prototype, 'extendTo')];
  const fields = PATHS.map(
    (path, index) => `text${index}: object(expression: "main:${path}") { ... on Blob { text } }
      log${index}: ${inHead(`history(first: 1, path: "${path}") { nodes { oid author { name email } committedDate } }`)}`,
  );
  const answer = await server.repository(fields.join('\n'));

  const newest = new Map();
  for (const entry of repository.git('log --reverse --format=%x00%H --name-only').split('\0').slice(1)) {
    const [oid, ...paths] = entry.split('\n');
    for (const path of paths) newest.set(path, oid);
  }
  const found = PATHS.map((_, index) => answer[`log${index}`].target.history.nodes[0].oid);
  expect(found).toEqual(PATHS.map((path) => newest.get(path)));
  expect([answer.text7.text, answer.text999.text]).toEqual(['1\n', '0\n']);
  const commitsAsked = together.mock.calls.filter(([, , foundAbove]) => !foundAbove);
  expect([commitsAsked.length, alone.mock.calls.length]).toEqual([COMMITS, 0]);
});

test.each([PATHS[15], PATHS[999], 'posts/15', 'posts/15/', 'posts/1*', 'absent/file', '.'])(
  'paging through the history of %s one commit at a time gives that of Git',
  async (path) => {
    const oids = [];
    for (let page = { hasNextPage: true, endCursor: null }; page.hasNextPage;) {
      const fields = `history(first: 1, path: "${path}", after: ${JSON.stringify(page.endCursor)}) { nodes { oid } ${PAGE_INFO} }`;
      const { nodes, pageInfo } = (await server.repository(inHead(fields))).ref.target.history;
      expect(pageInfo.hasPreviousPage).toBe(oids.length > 0);
      oids.push(...nodes.map(({ oid }) => oid));
      page = pageInfo;
    }
    expect(oids.join('\n')).toBe(repository.git(['rev-list', 'main', '--', path]));
  },
);

test('a field may be selected thousands of times', async () => {
  expect(await server.repository('name head { name } '.repeat(3000))).toEqual({ name: 'repo', head: { name: 'HEAD' } });
});

test('errors in a long query have the same locations as in a short one', async () => {
  for (const field of ['absent', 'refs(first: -1) { totalCount }']) {
    const [short, long] = [1, 5000].map((lines) => server.execute(inRepository(`${'\n'.repeat(lines)}  ${field}`)));
    expect((await short).errors[0].locations).toEqual([{ line: 2, column: 3 }]);
    expect((await long).errors).toEqual([{ ...(await short).errors[0], locations: [{ line: 5001, column: 3 }] }]);
  }
});
