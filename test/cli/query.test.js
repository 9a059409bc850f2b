import { join } from 'node:path';
import { buildSchema } from 'graphql';
import { beforeAll, expect, test } from 'vitest';
import { temporaryFolder } from '../support/cleanup.js';
import { runCommand } from '../support/command.js';
import { TestRepository, writeFile } from '../support/git.js';
import { mergeParts } from '../support/parts.js';
import { inRepository } from '../support/server.js';

const MESSAGE = 'Clear \u001b[2J and \u009b2J';
const QUERY = inRepository('object(expression: $name) { ... on Commit { message } }', 'repo', '$name: String');

let repository;

beforeAll(() => {
  repository = TestRepository.create();
  repository.commit(MESSAGE);
});

test('the query comes as an argument, a file or standard input, and the path defaults to the current folder', () => {
  const file = join(temporaryFolder(), 'query.graphql');
  writeFile(file, `\uFEFF${QUERY}\r\n`);
  for (const args of [[QUERY, repository.path], [`@${file}`], ['-']]) {
    const { status, stdout } = runCommand(['query', ...args, '--variables', '{"name":"HEAD"}'], {
      input: QUERY,
      cwd: repository.path,
    });
    expect([status, JSON.parse(stdout)]).toEqual([0, { data: { repository: { object: { message: MESSAGE } } } }]);
    expect(stdout.replaceAll('\n', '')).not.toMatch(/\p{Cc}/u);
  }
});

test.each([
  ['{', 'GRAPHQL_PARSE_FAILED'],
  ['{ nothing }', 'GRAPHQL_VALIDATION_FAILED'],
  [inRepository('refs(first: -1) { totalCount }'), 'BAD_USER_INPUT'],
  ['query A { __typename } query B { __typename }', 'BAD_USER_INPUT'],
])('%s prints %s and exits with 1', (query, code) => {
  const { status, stdout } = runCommand(['query', query, repository.path]);
  expect([status, JSON.parse(stdout).errors[0].extensions.code]).toEqual([1, code]);
});

test.each([
  [['@absent.graphql'], 'Cannot read "absent.graphql": it does not exist.'],
  [[QUERY, '--variables', '[]'], '--variables must be a JSON object.'],
])('%j is one line', (args, message) => {
  expect(runCommand(['query', ...args], { cwd: repository.path })).toMatchObject({
    status: 1,
    stdout: '',
    stderr: `packgate: ${message}\n`,
  });
});

test('an answer in parts is one line a part', () => {
  const { stdout } = runCommand(['query', inRepository('refs { all @stream { name } }'), repository.path]);
  const parts = stdout
    .trimEnd()
    .split('\n')
    .map((line) => JSON.parse(line));
  expect(mergeParts(parts).data.repository.refs.all).toEqual([{ name: 'main' }]);
});

test('the schema is printed plain, or as a subgraph', () => {
  expect(
    Object.keys(
      buildSchema(runCommand(['schema']).stdout)
        .getQueryType()
        .getFields(),
    ),
  ).toEqual([
    'node',
    'nodes',
    'viewer',
    'repositoryOwner',
    'rateLimit',
    'repository',
    'repositories',
    'searchCode',
    'locateObject',
  ]);
  const { stdout } = runCommand(['schema', '--subgraph', '--no-node-fields']);
  expect(stdout).toMatch(/^extend schema @link/);
  expect(stdout).not.toContain('node(id');
});
