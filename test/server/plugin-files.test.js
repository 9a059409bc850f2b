import { mkdirSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { temporaryFolder } from '../support/cleanup.js';
import { runCommand, startCommand } from '../support/command.js';
import { TestRepository } from '../support/git.js';
import { Client } from '../support/server.js';

const FILES = {
  'node_modules/graphql/index.js': 'throw new Error("Another copy of graphql was loaded.");',
  'fields.mjs': `
    import { GraphQLError, GraphQLScalarType } from 'graphql';
    import { GitError } from 'packgate/git';
    setInterval(() => undefined, 1000);
    export const typeDefs = 'scalar Loud extend type Repository { loud: Loud, mine: Int, ours: Int }';
    export const resolvers = {
      Loud: new GraphQLScalarType({ name: 'Loud', serialize: (text) => text.toUpperCase() }),
      Repository: {
        loud: ({ nameWithOwner }) => nameWithOwner,
        mine() { throw new GraphQLError('Mine.'); },
        ours() { throw new GitError('FORBIDDEN', 'Ours.'); },
      },
    };`,
  'access.cjs': `module.exports = { authenticate: ({ headers }) => (headers['x-user'] ? { read: ['**'] } : null) };`,
  'typo.mjs': 'export default { authenticat() {} };',
  'both.mjs': 'export default {}; export function authenticate() {}',
  'broken.mjs': 'export default {',
};
const QUERY = '{ repository(name: "repo") { loud mine ours } }';
const ANSWER = { data: { repository: { loud: 'REPO' } }, errors: [{ message: 'Mine.' }, { message: 'Ours.' }] };

let repository, folder;
const plugin = (name) => ['--plugin', join(folder, name)];

beforeAll(() => {
  repository = TestRepository.create();
  folder = temporaryFolder();
  for (const [name, text] of Object.entries(FILES)) {
    mkdirSync(dirname(join(folder, name)), { recursive: true });
    writeFileSync(join(folder, name), text);
  }
});

test('each worker loads the files, with our own graphql, and they do not keep it from ending', async () => {
  const server = await startCommand([
    repository.path,
    '--workers',
    '2',
    ...plugin('fields.mjs'),
    ...plugin('access.cjs'),
  ]);
  expect((await server.post(QUERY)).status).toBe(401);
  expect(await new Client(server.origin, { 'x-user': 'one' }).execute(QUERY)).toMatchObject(ANSWER);
  expect(await (await fetch(`${server.origin}/metrics`)).text()).toContain('packgate_running');
  server.child.kill();
  expect(await server.exited).toEqual([0, null]);
});

test('query and schema have the added fields', () => {
  const { stdout, status } = runCommand(['query', QUERY, repository.path, ...plugin('fields.mjs')]);
  expect([JSON.parse(stdout), status]).toMatchObject([ANSWER, 1]);
  expect(runCommand(['schema', '--plugin', 'fields.mjs'], { cwd: folder }).stdout).toContain('loud: Loud');
});

test('a bad file stops the start with one line that names it', () => {
  const { status, stderr } = runCommand(['serve', repository.path, '--port', '0', ...plugin('typo.mjs')]);
  expect([status, stderr]).toEqual([1, expect.stringMatching(/^packgate: .*typo\.mjs.*not authenticat\.\n$/)]);
});

test.each([
  ['absent.mjs', 'does not exist'],
  ['broken.mjs', 'SyntaxError'],
  ['both.mjs', 'authenticate must be in that'],
])('%s is refused', (name, cause) => {
  expect(runCommand(['schema', ...plugin(name)])).toMatchObject({ status: 1, stderr: expect.stringContaining(cause) });
});
