import { beforeAll, expect, onTestFinished, test } from 'vitest';
import { Operation } from '../../src/graphql/operation.js';
import { spyOn } from '../support/events.js';
import { TestRepository } from '../support/git.js';
import { withTurns } from '../support/pacing.js';
import { inRepository, startServer } from '../support/server.js';

const LONG = 'x'.repeat(2000);
const inCommit = (fields) => `object(expression: "main") { ... on Commit { ${fields} } }`;
const aliases = (count, field) => Array.from({ length: count }, (_, index) => `a${index}: ${field}`).join(' ');

let repository, server;

beforeAll(async () => {
  repository = TestRepository.create({ bare: true });
  const data = (text) => `data ${text.length}\n${text}\n`;
  const input = [
    `commit refs/heads/main\ncommitter ${LONG} <${LONG}> 1 +0000\n${data(`${LONG}\n\nKey: ${LONG}\n`)}`,
    `M 644 inline ${LONG}\n${data(LONG)}`,
    `tag v1\nfrom refs/heads/main\ntagger T <t@example.com> 1 +0000\n${data(LONG)}`,
  ];
  repository.git('fast-import --quiet', { input: input.join('') });
  repository.git(`update-ref --create-reflog -m ${LONG} refs/heads/logged main`);
  server = await startServer(repository.path, { maxInlineSize: 1000 });
});

test.each([
  ...['message', 'messageHeadline', 'messageBody', 'trailers { value }'].map(inCommit),
  ...['committer { name }', 'author { mailmapped { email } }', 'format(template: "%(subject)")'].map(inCommit),
  ...['tree { entries { name } }', 'tree { entries { nameRaw } }', 'diff { files { nodes { path } } }'].map(inCommit),
  'object(expression: "v1") { ... on Tag { message } }',
  'ref(qualifiedName: "logged") { reflog { nodes { message } } }',
])('the inline limit holds for %s', async (fields) => {
  expect(await server.failure(fields)).toMatchObject({
    code: 'LIMIT_EXCEEDED',
    message: expect.stringContaining('inline limit of 1000'),
  });
});

test('what a client needs to go on, and what is from no repository, passes the lowest limits', async () => {
  const tiny = await startServer(repository.path, { maxInlineSize: 16 });
  await tiny.repository('refs { edges { cursor node { id target { oid rawUrl } } } pageInfo { endCursor } }');
  const full = await startServer(repository.path, { maxInlineSize: 16, maxResponseSize: 16 });
  const { _service } = await full.data('{ _service { sdl } __schema { types { description } } __typename }');
  expect(_service.sdl).toContain('type Commit');
});

test.each([
  [inCommit(aliases(4, 'messageHeadline'))],
  [inCommit(aliases(4, 'format(template: "%(subject)")'))],
  [`object(expression: "main:${LONG}") { ... on Blob { ${aliases(2, 'text')} b: raw c: raw } }`],
])('each string counts once against the response limit: %#', async (fields) => {
  await (await startServer(repository.path, { maxResponseSize: 8000 })).repository(fields);
  const { code, message } = await (await startServer(repository.path, { maxResponseSize: 7999 })).failure(fields);
  expect([code, message]).toEqual(['LIMIT_EXCEEDED', expect.stringContaining('limit of 7999 bytes')]);
});

test('a message that does not fit is refused before it is decoded', async () => {
  const count = spyOn(Operation.prototype, 'claimInline');
  expect((await server.failure(inCommit(aliases(60, 'message')))).message).toContain('rawUrl');
  expect(count).not.toHaveBeenCalled();
});

test('aliases on one object take turns, and keep their order', async () => {
  let turn = 0;
  const tick = () => ((timer = setImmediate(tick)), turn++);
  let timer = setImmediate(tick);
  const turns = new Set();
  spyOn(Operation.prototype, 'claimInline').mockImplementation(() => turns.add(turn));
  onTestFinished(() => clearImmediate(timer));
  const fields = inCommit(`author { ${aliases(20, 'name')} }`);
  const { object } = await withTurns(
    () => true,
    () => server.repository(fields),
  );
  expect(Object.keys(object.author)).toEqual(Array.from({ length: 20 }, (_, index) => `a${index}`));
  expect(turns.size).toBe(20);
});

test('thousands of strings that do not fit are one failure, not thousands', async () => {
  const full = await startServer(repository.path, { maxResponseSize: 16 });
  const fields = 'lookupObjects(expressions: $all) { ... on Commit { messageHeadline } }';
  const { data, errors } = await full.execute(inRepository(fields, 'repo', '$all: [String!]!'), {
    all: Array(5000).fill(repository.git('rev-parse main')),
  });
  expect([data, errors.length]).toEqual([null, 1001]);
});

test('a stream holds more than one response may', async () => {
  const small = await startServer(repository.path, { maxResponseSize: 5000 });
  const fields = `lookupObjects(expressions: ${JSON.stringify(Array(10).fill('main'))}) @stream { ... on Commit { messageHeadline } }`;
  const text = await (await small.post(inRepository(fields), {}, { headers: { accept: 'multipart/mixed' } })).text();
  expect([text.split(LONG).length - 1, text.includes('errors')]).toEqual([10, false]);
});
