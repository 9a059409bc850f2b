import { once } from 'node:events';
import { createServer } from 'node:http';
import { exportJWK, generateKeyPair, SignJWT, UnsecuredJWT } from 'jose';
import { beforeAll, describe, expect, test } from 'vitest';
import { afterFile, temporaryFolder } from '../support/cleanup.js';
import { catchLongTimers } from '../support/events.js';
import { TestRepository } from '../support/git.js';
import { subscribe } from '../support/parts.js';
import { startServer } from '../support/server.js';

const [OPEN_TOKEN, SECRET_TOKEN, WRITER_TOKEN] = ['open', 'secret', 'writer'].map((name) => `${name}-0123456789abcdef`);
const NAMES = '{ repositories { totalCount nodes { nameWithOwner } } }';
const namesFor = async (client) => (await client.data(NAMES)).repositories.nodes.map((node) => node.nameWithOwner);

let folder;
let secret;

beforeAll(() => {
  folder = temporaryFolder();
  TestRepository.create({ parent: folder, name: 'open/app' }).commit('Open', { file: 'open\n' });
  TestRepository.create({ parent: folder, name: 'open/deep/app' });
  secret = TestRepository.create({ parent: folder, name: 'secret/app' });
  secret.commit('Secret', { file: 'secret\n' });
  secret.git('tag -a v1 -m Secret');
  secret.git('repack -dq');
  secret.git('multi-pack-index write');
});

describe('with a token for another repository', () => {
  let server, outsider, insider, known;

  beforeAll(async () => {
    const tokens = [
      { token: OPEN_TOKEN, read: ['open/*'] },
      { token: SECRET_TOKEN, read: ['**'] },
      { token: WRITER_TOKEN, write: ['open/*'] },
    ];
    server = await startServer(folder, { tokens, allowWrites: true });
    [outsider, insider] = [server.withToken(OPEN_TOKEN), server.withToken(SECRET_TOKEN)];
    // This also puts everything in the caches.
    const objects = { commit: 'HEAD', tree: 'HEAD:', blob: 'HEAD:file', tag: 'v1' };
    const fields = Object.entries(objects).map(
      ([name, expression]) => `${name}: object(expression: "${expression}") { __typename id oid raw rawUrl }`,
    );
    known = await insider.repository(
      `__typename id ${fields.join(' ')} ref(qualifiedName: "main") { __typename id } multiPackIndex { __typename id }
      packs { nodes { __typename id } } compare(base: "v1", head: "main") { id }`,
      { name: 'secret/app' },
    );
  });

  const entitiesOf = ({ commit, tree, blob, tag, ref, multiPackIndex, packs }) => [
    known,
    commit,
    tree,
    blob,
    tag,
    ref,
    multiPackIndex,
    packs.nodes[0],
  ];

  test('it is not listed or counted', async () => {
    expect((await outsider.data(NAMES)).repositories).toEqual({
      totalCount: 1,
      nodes: [{ nameWithOwner: 'open/app' }],
    });
    expect(await namesFor(insider)).toEqual(['open/app', 'open/deep/app', 'secret/app']);
  });

  test.each([
    'secret/app',
    'secret/app.git',
    'secret/app/.git',
    'open/../secret/app',
    'open/..',
    'secret//app',
    './secret/app',
  ])('%s looks absent', async (name) => expect(await outsider.repository('name', { name })).toBeNull());

  test('its ids find nothing', async () => {
    const ids = [...entitiesOf(known), known.compare].map(({ id }) => id);
    const query = 'query($ids: [ID!]!, $id: ID!) { nodes(ids: $ids) { id } node(id: $id) { id } }';
    expect(await outsider.data(query, { ids, id: ids[0] })).toEqual({ nodes: ids.map(() => null), node: null });
    expect((await insider.data(query, { ids, id: ids[0] })).nodes).toEqual(ids.map((id) => ({ id })));
  });

  test('its entities find nothing, by any key', async () => {
    const repository = { nameWithOwner: 'secret/app' };
    const representations = [
      ...entitiesOf(known).map(({ __typename, id }) => ({ __typename, id })),
      ...[known.commit, known.tree, known.blob, known.tag].map(({ __typename, oid }) => ({
        __typename,
        repository,
        oid,
      })),
      { __typename: 'Repository', ...repository },
      { __typename: 'Ref', repository, qualifiedName: 'refs/heads/main' },
    ];
    const query = 'query($representations: [_Any!]!) { _entities(representations: $representations) { __typename } }';
    expect((await outsider.data(query, { representations }))._entities).toEqual(representations.map(() => null));
    expect((await insider.data(query, { representations }))._entities).toEqual(
      representations.map(({ __typename }) => ({ __typename })),
    );
  });

  test('its cached objects do not answer for a repository that may be read', async () => {
    const oids = [known.commit, known.tree, known.blob, known.tag].map(({ oid }) => oid);
    const { lookupObjects } = await outsider.repository(`lookupObjects(expressions: ${JSON.stringify(oids)}) { oid }`, {
      name: 'open/app',
    });
    expect(lookupObjects).toEqual([null, null, null, null]);
  });

  test('its downloads get what those of an absent repository get', async () => {
    const download = async ({ headers }, path, more) => {
      const response = await fetch(server.origin + path, { headers: { ...headers, ...more } });
      return [response.status, await response.text()];
    };
    const { rawUrl, oid } = known.blob;
    const absent = await download(outsider, rawUrl.replace('secret', 'absent'));
    expect(absent[0]).toBe(404);
    expect(await download(outsider, rawUrl)).toEqual(absent);
    expect(await download(outsider, rawUrl, { 'if-none-match': `"${oid}"` })).toEqual(absent);
    expect(await download(outsider, rawUrl.replace('secret', 'open'))).toEqual(absent);
    expect(await download(insider, rawUrl)).toEqual([200, 'secret\n']);
    expect((await download(server, rawUrl))[0]).toBe(401);
    expect((await fetch(server.origin + rawUrl, insider)).headers.get('cache-control')).toMatch(/^private/);
  });

  test.each([
    ['subscription', 'subscription { refChanged(repository: "NAME/app") { newOid } }'],
    ['mutation', 'mutation { writeMultiPackIndex(repository: "NAME/app") { id } }'],
  ])('a %s gets what one for an absent repository gets', async (_, query) => {
    const answer = async (name) =>
      (await subscribe(server.withToken(WRITER_TOKEN), query.replace('NAME', name))).next();
    const [hidden, absent] = [await answer('secret'), await answer('absent')];
    expect(hidden.errors).toHaveLength(1);
    expect(JSON.stringify(hidden).replace('secret', 'absent')).toBe(JSON.stringify(absent));
  });

  test('reading is no grant to write, and writing is a grant to read', async () => {
    const mutation = 'mutation { writeObject(repository: "open/app", type: BLOB, content: "eA==") { size } }';
    expect((await outsider.execute(mutation)).errors[0].extensions.code).toBe('FORBIDDEN');
    expect(await server.withToken(WRITER_TOKEN).data(mutation)).toEqual({ writeObject: { size: 1 } });
    expect(await namesFor(server.withToken(WRITER_TOKEN))).toEqual(['open/app']);
  });

  test.each([undefined, 'Bearer', `Basic ${OPEN_TOKEN}`, `Bearer ${OPEN_TOKEN}x`, `Bearer ${OPEN_TOKEN.slice(1)}`])(
    'the header %s is UNAUTHENTICATED',
    async (authorization) => {
      const response = await server.post(NAMES, {}, { headers: authorization && { authorization } });
      expect([response.status, response.headers.get('www-authenticate')]).toEqual([401, 'Bearer']);
      expect((await response.json()).errors[0].extensions.code).toBe('UNAUTHENTICATED');
    },
  );

  test('no token is logged', async () => {
    await fetch(`${server.url}?token=${OPEN_TOKEN}`, outsider);
    expect(server.logs.length).toBeGreaterThan(20);
    expect(JSON.stringify(server.logs)).not.toContain('0123456789abcdef');
  });
});

describe('JWTs', () => {
  const claims = { jwtIssuer: 'https://id.example.com', jwtAudience: 'packgate' };
  const jwtSecret = 'a secret that is long enough to be one';
  const sign = (key, header, payload = {}) =>
    new SignJWT({
      iss: claims.jwtIssuer,
      aud: 'packgate',
      exp: Date.now() / 1000 + 600,
      packgate: { read: ['secret/*'] },
      ...payload,
    })
      .setProtectedHeader(header)
      .sign(key);
  const signWithSecret = (payload) => sign(Buffer.from(jwtSecret), { alg: 'HS256' }, payload);
  let server;

  beforeAll(async () => {
    server = await startServer(folder, { jwtSecret, ...claims });
  });

  test('grant what their claim names, and nothing without it', async () => {
    expect(await namesFor(server.withToken(await signWithSecret()))).toEqual(['secret/app']);
    expect(await namesFor(server.withToken(await signWithSecret({ packgate: undefined })))).toEqual([]);
  });

  test.each([
    [{ iss: 'https://other.example.com' }, /"iss"/],
    [{ aud: 'other' }, /"aud"/],
    [{ exp: 1 }, /expired/],
    [{ exp: undefined }, /"exp"/],
    [{ packgate: { read: '**' } }, /"packgate"/],
  ])('are refused with %o', async (payload, message) => {
    const { errors } = await server.withToken(await signWithSecret(payload)).execute(NAMES);
    expect(errors).toMatchObject([
      { message: expect.stringMatching(message), extensions: { code: 'UNAUTHENTICATED' } },
    ]);
  });

  test('are refused unsigned, or signed with another secret', async () => {
    const forged = [
      new UnsecuredJWT({ packgate: { read: ['**'] } }).encode(),
      await sign(Buffer.alloc(40), { alg: 'HS256' }),
    ];
    for (const token of forged) expect((await server.withToken(token).post(NAMES)).status).toBe(401);
  });

  test('end a subscription when they expire', async () => {
    const expire = catchLongTimers();
    const client = server.withToken(await signWithSecret({ exp: Math.ceil(Date.now() / 1000) + 7200 }));
    const subscription = await subscribe(client, 'subscription { refChanged(repository: "secret/app") { newOid } }');
    expire();
    expect((await subscription.next()).errors[0].extensions.code).toBe('UNAUTHENTICATED');
    expect(server.service.services.watchers.count).toBe(0);
  });

  test('are checked against a key set, whose absence is not blamed on the token', async () => {
    const [own, other] = [await generateKeyPair('ES256'), await generateKeyPair('ES256')];
    const next = await generateKeyPair('ES256');
    const keys = [
      { ...(await exportJWK(own.publicKey)), kid: 'one' },
      { ...(await exportJWK(next.publicKey)), kid: 'two' },
    ];
    let isUp = false;
    const issuer = createServer((_, response) => response.writeHead(isUp ? 200 : 500).end(JSON.stringify({ keys })));
    await once(issuer.listen(0, '127.0.0.1'), 'listening');
    afterFile(() => issuer.close().closeAllConnections());
    const gateway = await startServer(folder, { jwksUrl: `http://127.0.0.1:${issuer.address().port}/keys`, ...claims });
    const header = { alg: 'ES256', kid: 'one' };
    const client = gateway.withToken(await sign(own.privateKey, header));

    expect((await client.post(NAMES)).status).toBe(503);
    isUp = true;
    expect(await namesFor(client)).toEqual(['secret/app']);
    const noKid = { alg: 'ES256' };
    for (const { privateKey } of [own, next])
      expect(await namesFor(gateway.withToken(await sign(privateKey, noKid)))).toEqual(['secret/app']);
    const { errors } = await gateway.withToken(await sign(next.privateKey, noKid, { exp: 1 })).execute(NAMES);
    expect(errors[0].message).toBe('The token has expired.');
    const forged = [sign(other.privateKey, header), sign(other.privateKey, noKid), sign(next.privateKey, header)];
    for (const token of [...forged, signWithSecret()]) {
      expect((await gateway.withToken(await token).post(NAMES)).status).toBe(401);
    }
  });
});
