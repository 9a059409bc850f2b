import { symlinkSync } from 'node:fs';
import { join } from 'node:path';
import { SignJWT } from 'jose';
import { beforeAll, describe, expect, test } from 'vitest';
import { GitError } from '../../src/git/runtime/errors.js';
import { requirePush } from '../../src/graphql/push-access.js';
import { findRepository } from '../../src/graphql/repository-scope.js';
import { parseSettings } from '../../src/server/settings.js';
import { temporaryFolder } from '../support/cleanup.js';
import { TestRepository } from '../support/git.js';
import { collect, partsOf } from '../support/parts.js';
import { startServer } from '../support/server.js';

const REFS = ['refs/heads/main', 'refs/heads/bot/a/b', 'refs/heads/botany', 'refs/tags/v1'];
const JWT = { jwtSecret: 's'.repeat(32), jwtIssuer: 'issuer', jwtAudience: 'packgate' };
const PROBE = {
  typeDefs: `extend type Query { caller: String, canPush(name: String!, ref: String): Boolean, fail(code: String!): Int }
    extend type Mutation { pushable(name: String!): [String!], size(content: Base64String!): Int }`,
  resolvers: {
    Query: {
      caller: (_, __, { operation, packgate }) =>
        `${operation.access.callerName}|${packgate.identity.name}|${packgate.identity.email}`,
      canPush: (_, { name, ref }, { packgate }) => packgate.canPush(name, ref),
      fail: (_, { code }) => Promise.reject(new GitError(code, 'Failed.', { paths: ['a'] })),
    },
    Mutation: {
      pushable: (_, { name }, { operation }) => REFS.filter(requirePush(findRepository(operation, name))),
      size: (_, { content }) => content.length,
    },
  },
};

const tokenOf = (name) => `${name}-token-0123456789`;
const tokensOf = (all) => Object.entries(all).map(([name, rest]) => ({ token: tokenOf(name), ...rest }));
const sign = (claims) =>
  new SignJWT({ iss: 'issuer', aud: 'packgate', ...claims })
    .setProtectedHeader({ alg: 'HS256' })
    .setExpirationTime('1h')
    .sign(Buffer.from(JWT.jwtSecret));

async function pushable(client, name = 'acme/app') {
  const { data, errors } = await client.execute(`mutation { pushable(name: "${name}") }`);
  return data?.pushable ?? `${errors[0].type}: ${errors[0].message}`;
}

let folder, server, as;

beforeAll(async () => {
  folder = temporaryFolder();
  for (const name of ['acme/app', 'other/app']) TestRepository.create({ parent: folder, name });
  TestRepository.create({ parent: folder, name: 'acme/old' }).git('config packgate.archived true');
  symlinkSync('../other/app', join(folder, 'acme/link'));
  const tokens = tokensOf({
    writer: { write: ['**'] },
    pusher: { push: ['acme/*'], read: ['other/*'], identity: 'Zoë Bot <bot@example.com>' },
    narrow: {
      push: [
        { repository: 'acme/*', refs: ['refs/heads/bot'] },
        { repository: '*/app', refs: ['refs/*', '!refs/heads/*'] },
      ],
    },
  });
  const limits = { maxBodySize: '4KB', maxMutationSize: '64KB' };
  server = await startServer(folder, { tokens, allowWrites: true, allowRefUpdates: true, ...limits, ...JWT }, PROBE);
  as = (name) => server.withToken(tokenOf(name));
});

describe('pushing', () => {
  test('needs its own setting', async () => {
    expect(await pushable(await startServer(folder, { allowWrites: true }, PROBE))).toMatch(
      /^FORBIDDEN.*--allow-ref-updates/,
    );
    expect(await pushable(await startServer(folder, { allowRefUpdates: true }, PROBE))).toEqual(REFS);
  });

  test('needs its own grant, which gives no maintenance', async () => {
    expect(await pushable(as('writer'))).toMatch(/^FORBIDDEN.*push grant/);
    expect(await pushable(as('pusher'))).toEqual(REFS);
    expect(await pushable(as('pusher'), 'other/app')).toMatch(/push grant/);
    const { errors } = await as('pusher').execute(
      'mutation { writeCommitGraph(repository: "acme/app") { __typename } }',
    );
    expect(errors[0].type).toBe('FORBIDDEN');
  });

  test('is narrowed by ref patterns, whose entries add up', async () => {
    expect(await pushable(as('narrow'))).toEqual(['refs/heads/bot/a/b', 'refs/tags/v1']);
    expect(await pushable(as('narrow'), 'other/app')).toEqual(['refs/tags/v1']);
    const fields = `any: canPush(name: "acme/app") main: canPush(name: "acme/app", ref: "refs/heads/main")
      tag: canPush(name: "acme/app", ref: "refs/tags/v1") absent: canPush(name: "acme/absent")`;
    expect(await as('narrow').data(`{ ${fields} }`)).toEqual({ any: true, main: false, tag: true, absent: false });
  });

  test('through a link needs the grant of its target, ref by ref', async () => {
    expect(await pushable(as('pusher'), 'acme/link')).toMatch(/push grant/);
    expect(await pushable(as('narrow'), 'acme/link')).toEqual([]);
  });

  test('is refused in an archived repository', async () => {
    expect(await pushable(as('pusher'), 'acme/old')).toMatch(/^FORBIDDEN.*archived/);
  });

  test('is granted by a JWT, whose claim means nothing without the setting', async () => {
    const token = await sign({ packgate: { push: [{ repository: 'acme/app', refs: ['refs/tags'] }] } });
    expect(await pushable(server.withToken(token))).toEqual(['refs/tags/v1']);
    const odd = await sign({ packgate: { read: ['other/*'], push: true } });
    expect(await pushable(server.withToken(odd))).toMatch(/^UNAUTHORIZED.*packgate\.push must be a list/);
    const closed = await startServer(folder, JWT);
    const count = async (jwt) => (await closed.withToken(jwt).data('{ repositories { totalCount } }')).repositories;
    expect([await count(token), await count(odd)]).toEqual([{ totalCount: 0 }, { totalCount: 1 }]);
  });

  test.each([
    ['Ann <ann@example.com>', 'Ann|ann@example.com'],
    [{ name: 'Ann\n<x>', email: null }, 'Ann x|packgate@localhost'],
  ])('is granted by a plugin, with the identity %j', async (identity, expected) => {
    const authenticate = () => ({ push: ['acme/app'], identity });
    const client = await startServer(folder, { allowRefUpdates: true }, { authenticate, ...PROBE });
    expect(await pushable(client)).toEqual(REFS);
    expect((await client.data('{ caller }')).caller).toMatch(`>|${expected}`);
  });
});

describe('the identity', () => {
  test("is the token's, else the setting's", async () => {
    expect((await as('pusher').data('{ caller }')).caller).toBe(
      'tokens[1]: Zoë Bot <bot@example.com>|Zoë Bot|bot@example.com',
    );
    expect((await as('writer').data('{ caller }')).caller).toBe('tokens[0]|Packgate|packgate@localhost');
  });

  test.each([
    [{ name: 'Ann', email: 'ann@example.com' }, 'Ann|ann@example.com'],
    [{ name: 'Ann <a> 0 +0000\ngpgsig x\0', email: '<a@b>\n' }, 'Ann  a  0 +0000 gpgsig x|a@b'],
    [{ name: ['list'], email: 'ann@example.com' }, 'ann|ann@example.com'],
    [{ name: '<>', email: 7 }, 'Packgate|packgate@localhost'],
  ])('of the claims %j is safe', async (claims, expected) => {
    const client = server.withToken(await sign({ sub: 'u1', ...claims }));
    expect((await client.data('{ caller }')).caller).toBe(`jwt: u1|${expected}`);
  });

  test.each(['Ann', '<a@b>', ' <a@b>', 'Ann <>', 'A\nB <a@b>', 'A > B <a@b>', 'Ann <a<b>', 'Ann <a@b>\n'])(
    '%j is refused',
    (identity) => {
      expect(() => parseSettings({ identity })).toThrow(/^identity must be a name and an address/);
    },
  );
});

test.each([
  [
    [{ repository: 'a', refs: ['refs/heads', '!main'] }],
    /\[push\]\[0\]\[refs\]\[1\] can match no ref.*refs\/heads\/main/,
  ],
  [[{ repository: 'a', refs: [] }], /must not be empty/],
  [[{ repository: 'a', ref: ['refs/tags'] }], /must be a pattern, or/],
  ['a', /must be a list/],
])('the grant %j is refused', (push, message) => {
  expect(() => parseSettings({ tokens: tokensOf({ any: { push } }) })).toThrow(message);
});

describe('a large body', () => {
  const SIZE = 'mutation ($content: Base64String!) { size(content: $content) }';
  const content = (bytes) => ({ content: Buffer.alloc(bytes, 'a').toString('base64') });

  test('is taken only as a mutation, from a caller who may push, and up to its own limit', async () => {
    expect(await as('narrow').data(SIZE, content(40_000))).toEqual({ size: 40_000 });
    expect((await as('narrow').post(SIZE, content(50_000))).status).toBe(413);
    expect((await as('writer').post(SIZE, content(40_000))).status).toBe(413);
    expect((await as('narrow').post('{ __typename }', content(40_000))).status).toBe(413);
  });

  test('is refused as a query whose text is known', async () => {
    const open = await startServer(folder, { allowRefUpdates: true, maxBodySize: '4KB' });
    await open.data('{ __typename }');
    expect((await open.post('{ __typename }', content(40_000))).status).toBe(413);
  });

  test('may hold a file of 37 MB by default', async () => {
    const open = await startServer(folder, { allowRefUpdates: true }, PROBE);
    expect(await open.data(SIZE, content(37 * 2 ** 20))).toEqual({ size: 37 * 2 ** 20 });
  });

  test('is not quoted back whole', async () => {
    const { errors } = await as('narrow').execute(SIZE, { content: '!'.repeat(40_000) });
    expect(errors[0].message).toMatch(/^Variable "\$content".{0,2000}expected Base64 text\.$/);
  });
});

describe("GitHub's error type", () => {
  test.each([
    ['STALE_DATA', 'STALE_DATA'],
    ['NOT_FOUND', 'NOT_FOUND'],
    ['BAD_USER_INPUT', 'UNPROCESSABLE'],
    ['MERGE_CONFLICT', 'UNPROCESSABLE'],
  ])('of %s is %s', async (code, type) => {
    const { errors } = await as('writer').execute(`{ fail(code: "${code}") }`);
    expect(errors).toMatchObject([{ type, path: ['fail'], extensions: { code, paths: ['a'] } }]);
  });

  test('is on every way out', async () => {
    const open = await startServer(folder);
    const bad = 'repositories(first: -1) { totalCount }';
    for (const query of [`{ ${bad} }`, `{ ${bad} }`, '{ absent }', '{'])
      expect((await open.execute(query)).errors[0].type).toBe('UNPROCESSABLE');
    for (const query of [`{ ${bad} }`, `{ ... @defer { ${bad} } }`]) {
      const parts = await collect(partsOf(await open.post(query, {}, { headers: { accept: 'text/event-stream' } })));
      expect(JSON.stringify(parts)).toContain('"type":"UNPROCESSABLE"');
    }
    expect((await server.execute('{ __typename }')).errors[0].type).toBe('UNAUTHORIZED');
  });
});
