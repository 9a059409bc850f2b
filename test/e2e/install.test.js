import { cpSync, existsSync, readdirSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, test } from 'vitest';
import { temporaryFolder } from '../support/cleanup.js';
import { TestRepository } from '../support/git.js';
import { CHECKOUT, run, SERVING, startProgram } from './support/processes.js';
import { expectBrowser } from '../support/browser-page.js';
import { createServedFolder } from './support/repositories.js';

/** The working tree as one commit, with nothing installed or built: what a fresh clone would hold. */
async function freshClone() {
  const clone = TestRepository.create({ name: 'packgate' });
  const files = await run(['git', 'ls-files', '-z', '--cached', '--others', '--exclude-standard'], { cwd: CHECKOUT });
  for (const file of files.split('\0')) {
    if (file && existsSync(join(CHECKOUT, file))) cpSync(join(CHECKOUT, file), join(clone.path, file));
  }
  clone.commit('Add the working tree');
  return clone;
}

async function tarball() {
  const folder = temporaryFolder();
  await run(['npm', 'pack', '--pack-destination', folder], { cwd: CHECKOUT });
  return join(folder, readdirSync(folder)[0]);
}

const gitUrl = async () => `git+${pathToFileURL((await freshClone()).path)}`;

const MOUNT = `
  import { createServer } from 'node:http';
  import { createGateway } from 'packgate';
  const server = createServer(createGateway({ paths: [process.argv[2]], basePath: '/git' }));
  server.listen(0, '127.0.0.1', () => console.log('http://127.0.0.1:' + server.address().port + '/git/graphql'));`;

describe.each([
  ["npm pack's tarball", tarball],
  ['a git URL', gitUrl],
])('installed from %s', (_, source) => {
  let cwd, folder, head, command;
  const HEAD_QUERY = '{ repository(name: "acme/app") { head { oid } } }';

  beforeAll(async () => {
    const served = createServedFolder();
    [folder, head] = [served.folder, { repository: { head: { oid: served.app.git('rev-parse HEAD') } } }];
    cwd = temporaryFolder();
    command = join(cwd, 'node_modules/.bin/packgate');
    writeFileSync(join(cwd, 'package.json'), '{ "type": "module" }');
    // With this flag an engine warning is a failure. A git URL also installs the tools that build it.
    const strict = source === tarball ? ['--engine-strict'] : [];
    await run(['npm', 'install', '--no-audit', '--no-fund', ...strict, await source()], { cwd });
  });

  test('one copy of graphql serves it and whatever else is installed', async () => {
    expect(await run(['npm', 'ls', '--parseable', 'graphql'], { cwd })).toMatch(/^[^\n]*\/node_modules\/graphql\n?$/);
    expect(existsSync(join(cwd, 'node_modules/graphql'))).toBe(true);
  });

  test('the command answers a query', async () => {
    expect(JSON.parse(await run([command, 'query', HEAD_QUERY, folder], { cwd }))).toEqual({ data: head });
  });

  test('the command serves the API, GraphiQL and the repository browser', async () => {
    const server = await startProgram([command, 'serve', folder, '--port', '0'], SERVING, { cwd });
    expect(await server.data(HEAD_QUERY)).toEqual(head);
    const page = await fetch(server.url, { headers: { accept: 'text/html' } });
    expect(await page.text()).toContain('<title>Packgate</title>');
    await expectBrowser(server.origin);
  });

  test('createGateway mounts in another server', async () => {
    writeFileSync(join(cwd, 'mount.js'), MOUNT);
    const server = await startProgram([process.execPath, 'mount.js', folder], SERVING, { cwd });
    server.url = `${server.origin}/git/graphql`;
    expect(await server.data(HEAD_QUERY)).toEqual(head);
  });

  test('packgate/git exports the core', async () => {
    const script = "console.log(JSON.stringify(Object.keys(await import('packgate/git'))))";
    const names = JSON.parse(await run([process.execPath, '--input-type=module', '-e', script], { cwd }));
    expect(names.sort()).toEqual(Object.keys(await import('../../src/git/index.js')).sort());
    expect(names).toContain('GitError');
  });

  test('both imports come with types', async () => {
    const source = `
      import { createGateway } from 'packgate';
      import { GitError } from 'packgate/git';
      // @ts-expect-error A setting has a type.
      createGateway({ paths: 1 });
      createGateway({
        authenticate: ({ headers }) => (headers.cookie ? { read: ['*'] } : undefined),
        resolvers: { Commit: { short: ({ oid }, _, { packgate }) => packgate.user ?? oid.slice(0, 7) } },
      });
      export const codeOf = (error: GitError): string => error.code;`;
    writeFileSync(join(cwd, 'use.ts'), source);
    const typeRoots = ['--typeRoots', join(CHECKOUT, 'node_modules/@types'), '--types', 'node'];
    const flags = ['--noEmit', '--strict', '--skipLibCheck', '--module', 'nodenext', ...typeRoots];
    expect(await run([join(CHECKOUT, 'node_modules/.bin/tsc'), ...flags, 'use.ts'], { cwd })).toBe('');
  });
});

test('in a fresh clone, npm start alone installs, builds and serves that checkout', { timeout: 600_000 }, async () => {
  const clone = await freshClone();
  const server = await startProgram(['npm', 'start', '--', '--port', '0'], SERVING, { cwd: clone.path });
  const { head } = await server.repository('head { oid }', { name: 'packgate' });
  expect(head.oid).toBe(clone.git('rev-parse HEAD'));
  expect(server.output()).not.toContain('EBADENGINE');
  expect(clone.git('status --porcelain')).toBe('');
});
