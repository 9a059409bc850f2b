import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { beforeAll, expect, test } from 'vitest';
import { ALL_SETTINGS } from '../src/cli/read-settings.js';
import { EXAMPLE_QUERIES } from '../src/server/routes/graphiql-examples.js';
import { TestRepository } from './support/git.js';
import { mergeParts, partsOf, collect, subscribe } from './support/parts.js';
import { startServer } from './support/server.js';

const root = new URL('../', import.meta.url);
const pages = ['README.md', ...readdirSync(new URL('docs/', root)).map((name) => `docs/${name}`)]
  .filter((name) => name.endsWith('.md'))
  .map((name) => ({ name, url: new URL(name, root), text: readFileSync(new URL(name, root), 'utf8') }));
const queries = pages.flatMap(({ name, text }) =>
  Array.from(text.matchAll(/^```graphql\n(.*?)^```/gms), ([, query], index) => [name, index + 1, query]),
);

let repository;
let server;

beforeAll(async () => {
  repository = TestRepository.create({ name: 'app' });
  repository.commit('Start', { 'README.md': '# App\n', 'src/index.js': 'one();\n' });
  repository.git('tag -a v1.0 -m First');
  repository.git('repack -dq');
  repository.git('checkout -qb topic');
  repository.commit('Try something', { 'src/topic.js': 'topic();\n' });
  repository.git('checkout -q main');
  repository.commit('Go on', { 'src/index.js': 'one();\ntwo();\n' });
  repository.git('tag -a v2.0 -m Second');
  repository.git('repack -dq');
  repository.git('multi-pack-index write');
  server = await startServer(repository.path, { allowWrites: true, allowPrune: true });
});

test.each(queries)('in %s, query %i runs', async (_name, _number, query) => {
  if (/^subscription/m.test(query)) {
    const subscription = await subscribe(server, query);
    repository.git('branch heard');
    expect(await subscription.next()).toEqual({ data: expect.any(Object) });
    subscription.close();
    repository.git('branch -D heard');
    return;
  }
  const response = await server.post(query, {}, { headers: { accept: 'text/event-stream' } });
  const { data, errors } = mergeParts(await collect(partsOf(response)));
  expect(errors).toEqual([]);
  expect(data.repository).not.toBeNull();
});

test("GraphiQL's tabs run, also on an empty repository", async () => {
  const empty = await startServer(TestRepository.create().path);
  for (const query of EXAMPLE_QUERIES) {
    for (const client of [server, empty]) {
      const response = await client.post(query, {}, { headers: { accept: 'text/event-stream' } });
      const { data, errors } = mergeParts(await collect(partsOf(response)));
      expect([errors, data.repositories.nodes.length]).toEqual([[], 1]);
    }
  }
});

test('links lead to files that exist', () => {
  const links = pages.flatMap(({ url, text }) =>
    Array.from(text.matchAll(/\]\((?!https?:|#)([^)#\s]+)[^)]*\)/g), ([, link]) => new URL(link, url)),
  );
  expect(links.filter((link) => !existsSync(link)).map(String)).toEqual([]);
});

test('every setting is documented', () => {
  const { text } = pages.find(({ name }) => name === 'docs/settings.md');
  expect(ALL_SETTINGS.filter((name) => !text.includes(`\`${name}\``))).toEqual([]);
});
