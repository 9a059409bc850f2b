import { createHash } from 'node:crypto';
import { rmSync, symlinkSync } from 'node:fs';
import { SignJWT } from 'jose';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { startCommand } from '../support/command.js';
import { latin1, onCommit } from '../support/file-trees.js';
import { TestRepository, writeFile } from '../support/git.js';
import { startServer } from '../support/server.js';

const TOKEN = 'reading-token-0123456789';
const SECRET = 'a-secret-of-more-than-32-characters';
const tokens = [{ token: TOKEN, read: ['**'] }];
const PICTURE = latin1('\x89PNG\r\n\x1a\n\0the real picture');
const git = TestRepository.create();
let server;

function pointerTo(content, stored = content) {
  const oid = createHash('sha256').update(content).digest('hex');
  const file = git.gitPath(`lfs/objects/${oid.slice(0, 2)}/${oid.slice(2, 4)}/${oid}`);
  if (stored !== null) writeFile(file, stored);
  return Object.assign(
    new String(`version https://git-lfs.github.com/spec/v1\noid sha256:${oid}\nsize ${content.length}\n`),
    { file },
  );
}

const entry = async (path, fields, client = server) =>
  (await client.repository(onCommit('main', `file(path: ${JSON.stringify(path)}) { ${fields} }`))).object.file;
const linkTo = async (path, client) => (await entry(path, 'downloadUrl', client)).downloadUrl;

beforeAll(async () => {
  const linked = pointerTo('behind a link');
  rmSync(linked.file);
  writeFile(git.gitPath('elsewhere'), 'behind a link');
  symlinkSync(git.gitPath('elsewhere'), linked.file);
  git.commit('Files', {
    'größe "1".png': PICTURE,
    'page.html': '<script></script>',
    'app.js': 'alert(1)',
    'logo.svg': '<svg/>',
    'index.ts': 'export {};',
    'notes.md': latin1('Die Gr\xf6\xdfe der Stra\xdfe ist sch\xf6n.'),
    Makefile: 'all:',
    'dir/unnamed': PICTURE,
    'dir/stored': String(pointerTo(PICTURE)).replaceAll('\n', '\r\n'),
    'absent.png': String(pointerTo('absent', null)),
    'damaged.bin': String(pointerTo('the original', 'the damaged!')),
    'linked.bin': String(linked),
  });
  server = await startServer(git.path);
});

test.each([
  [
    'größe "1".png',
    'image/png',
    'image/png',
    `inline; filename="gr__e _1_.png"; filename*=UTF-8''gr%C3%B6%C3%9Fe%20%221%22.png`,
  ],
  ['page.html', 'text/html', 'text/plain; charset=utf-8', 'inline; filename="page.html"'],
  ['app.js', 'text/javascript', 'text/plain; charset=utf-8', 'inline; filename="app.js"'],
  ['logo.svg', 'image/svg+xml', 'image/svg+xml', 'attachment; filename="logo.svg"'],
  ['index.ts', 'text/plain', 'text/plain; charset=utf-8', 'inline; filename="index.ts"'],
  ['notes.md', 'text/markdown', 'text/markdown; charset=windows-1252', 'attachment; filename="notes.md"'],
  ['Makefile', 'text/plain', 'text/plain; charset=utf-8', 'inline; filename="Makefile"'],
  ['dir/unnamed', 'image/png', 'image/png', 'inline; filename="unnamed"'],
  ['dir/stored', 'image/png', 'image/png', 'inline; filename="stored"'],
])('%s is %s, and is sent as %s', async (path, mediaType, sentType, disposition) => {
  const file = await entry(path, 'mediaType downloadUrl');
  const { headers } = await fetch(file.downloadUrl, { method: 'HEAD' });
  expect([file.mediaType, headers.get('content-type'), headers.get('content-disposition')]).toEqual([
    mediaType,
    sentType,
    disposition,
  ]);
  expect([headers.get('x-content-type-options'), headers.get('content-security-policy')]).toEqual([
    'nosniff',
    expect.stringMatching(/sandbox$/),
  ]);
});

test('a folder has no media type and no download', async () => {
  expect(await entry('dir', 'mediaType downloadUrl')).toEqual({ mediaType: null, downloadUrl: null });
});

test('LFS content stands in for its pointer, whole or in part, if it is there and sound', async () => {
  const lfs = async (path) => (await entry(path, 'object { ... on Blob { lfs { size isStored } } }')).object.lfs;
  expect(await Promise.all(['dir/stored', 'absent.png', 'linked.bin', 'Makefile'].map(lfs))).toEqual([
    { size: PICTURE.length, isStored: true },
    { size: 6, isStored: false },
    { size: 13, isStored: false },
    null,
  ]);
  expect(Buffer.from(await (await fetch(await linkTo('dir/stored'))).arrayBuffer())).toEqual(PICTURE);
  for (const path of ['dir/stored', 'dir/unnamed']) {
    const part = await fetch(await linkTo(path), { headers: { range: 'bytes=-7' } });
    expect([part.status, await part.text()]).toEqual([206, 'picture']);
  }
  const failure = async (path) => (await (await fetch(await linkTo(path))).json()).errors[0].extensions.code;
  expect(await Promise.all(['absent.png', 'linked.bin', 'damaged.bin'].map(failure))).toEqual([
    'MISSING_OBJECT',
    'MISSING_OBJECT',
    'CORRUPT_DATA',
  ]);
});

test('archives come under their name, and a bad path fails in the query', async () => {
  const { object } = await server.repository(
    onCommit('main', 'oid archiveUrl(format: TAR, path: "dir", prefix: "a&b/") zipballUrl'),
  );
  const tar = await fetch(object.archiveUrl);
  expect(Buffer.from(await tar.arrayBuffer())).toEqual(git.bytes(['archive', '--prefix=a&b/', 'main', 'dir']));
  const zip = await fetch(object.zipballUrl);
  const name = `repo-${object.oid.slice(0, 7)}`;
  expect(zip.headers.get('content-disposition')).toBe(`attachment; filename="${name}.zip"`);
  expect(await zip.text()).toContain(`${name}/Makefile`);
  expect(await server.failure(onCommit('main', 'archiveUrl(path: "absent")'))).toMatchObject({
    code: 'BAD_USER_INPUT',
  });
});

test('a note is found under any fan-out and in any ref', async () => {
  const own = git.copy();
  const oid = own.git('rev-parse main');
  own.git('notes add -m Größe main');
  const path = `${oid.slice(0, 2)}/${oid.slice(2, 4)}/${oid.slice(4)}`;
  own.git('fast-import --quiet', {
    input: `commit refs/notes/deep\ncommitter A <a@example.com> 1 +0000\ndata 0\nM 100644 inline ${path}\ndata 5\nDeep\n`,
  });
  const fields = 'note deep: note(ref: "deep") none: note(ref: "refs/notes/none")';
  expect((await (await startServer(own.path)).repository(onCommit('main', fields))).object).toEqual({
    note: 'Größe\n',
    deep: own.bytes(['notes', '--ref=deep', 'show', 'main']).toString(),
    none: null,
  });
  const hiding = await startServer(own.path, { hideRefs: ['refs/notes'] });
  expect((await hiding.repository(onCommit('main', 'note'))).object.note).toBeNull();
});

describe('with authentication', () => {
  const statusOf = async (url, init) => (await fetch(url, init)).status;

  test('a link works without a token, for its one resource, for a while', async () => {
    const client = (await startServer(git.path, { tokens, basePath: '/git', linkLifetime: '1m' })).withToken(TOKEN);
    client.url = `${client.origin}/git/graphql`;
    const { archiveUrl, file } = (
      await client.repository(onCommit('main', 'archiveUrl(path: "dir") file(path: "Makefile") { oid downloadUrl }'))
    ).object;
    const link = file.downloadUrl;
    expect([await statusOf(link), await statusOf(archiveUrl)]).toEqual([200, 200]);
    const changed = [
      link.replace(file.oid, git.git('rev-parse main:app.js')),
      link.replace('Makefile', 'Makefile.svg'),
      link.replace('repository=repo', 'repository=other'),
      link.replace('expires=', 'expires=9'),
      archiveUrl.replace('path=dir', 'path='),
    ];
    for (const url of changed) expect(await statusOf(url), url).toBe(403);
    expect(await statusOf(link.replace(/&expires.*/, ''))).toBe(401);
    expect(await statusOf(link.replace(/download\/(\w+)\/Makefile/, 'raw/$1'))).toBe(401);

    vi.spyOn(Date, 'now').mockReturnValue(Date.now() + 61_000);
    expect((await (await fetch(link)).json()).errors[0].message).toMatch(/has expired/);
    expect(await statusOf(link, { headers: client.headers })).toBe(200);
  });

  test("replicas with one secret take each other's links, and no signature is logged", async () => {
    const [one, same, other] = await Promise.all(
      [SECRET, SECRET, undefined].map((linkSecret) => startServer(git.path, { tokens, linkSecret })),
    );
    const link = await linkTo('Makefile', one.withToken(TOKEN));
    expect([
      await statusOf(link.replace(one.origin, same.origin)),
      await statusOf(link.replace(one.origin, other.origin)),
    ]).toEqual([200, 403]);
    expect(JSON.stringify(await same.ended(1, ({ route }) => route === 'download'))).not.toContain(
      new URL(link).searchParams.get('signature'),
    );
  });

  test('so do the workers of one command', async () => {
    const command = await startCommand([git.path, '--workers', '2'], {
      env: { PACKGATE_TOKENS: JSON.stringify(tokens) },
    });
    const link = await linkTo('Makefile', command.withToken(TOKEN));
    const statuses = await Promise.all(
      Array.from({ length: 8 }, () => statusOf(link, { headers: { connection: 'close' } })),
    );
    expect(new Set(statuses)).toEqual(new Set([200]));
  });

  test('a link ends with the JWT that asked for it', async () => {
    const guarded = await startServer(git.path, { jwtSecret: SECRET, jwtIssuer: 'issuer', jwtAudience: 'packgate' });
    const exp = Math.floor(Date.now() / 1000) + 100;
    const jwt = new SignJWT({ packgate: { read: ['**'] }, exp, iss: 'issuer', aud: 'packgate' }).setProtectedHeader({
      alg: 'HS256',
    });
    const link = await linkTo('Makefile', guarded.withToken(await jwt.sign(Buffer.from(SECRET))));
    expect(new URL(link).searchParams.get('expires')).toBe(String(exp * 1000));
  });
});
