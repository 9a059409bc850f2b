import { execFileSync, spawn } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync } from 'node:fs';
import { readFile, writeFile as write } from 'node:fs/promises';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../support/cleanup.js';
import { runCommand } from '../support/command.js';
import { GIT, GIT_ENV, writeFile } from '../support/git.js';
import { Store } from '../support/maintenance.js';
import { age, allObjects, orphan } from '../support/pruning.js';
import { startServer } from '../support/server.js';

const ALLOWED = { allowWrites: true, allowPrune: true };
const prune = (more = '') => `mutation { prune(repository: "repo"${more}) { objectCount size } }`;

const template = Store.create();
template.addPack(2);
const [old, borrowed] = ['old', 'borrowed'].map((text) => orphan(template, text));
age(template);
const recent = template.writeObject('blob', 'Recent.\n');

/** In one folder with a fork, which alone reaches `borrowed`. */
function withFork() {
  const parent = temporaryFolder();
  const [store, fork] = [template.copy({ parent }), Store.create({ parent, name: 'secret' })];
  writeFile(`${fork.path}/objects/info/alternates`, `${store.path}/objects\n`);
  fork.git(['update-ref', 'refs/heads/main', borrowed.commit]);
  return { parent, store, fork };
}

test.each([
  ['allowWrites alone', { allowWrites: true }],
  ['allowPrune alone', { allowPrune: true }],
  ['the push grant', { ...ALLOWED, allowRefUpdates: true, tokens: [{ token: 'pusher-0123456789', push: ['*'] }] }],
])('%s does not allow a prune', async (_, settings) => {
  const store = template.copy();
  const server = await startServer(store.path, settings);
  const client = settings.tokens ? server.withToken(settings.tokens[0].token) : server;
  expect((await client.execute(prune())).errors).toMatchObject([{ extensions: { code: 'FORBIDDEN' } }]);
  expect(store.files()).toEqual(template.files());
});

test('it keeps what is recent, and what a repository borrows that the caller cannot see', async () => {
  const { parent, store, fork } = withFork();
  const token = 'writer-0123456789';
  const server = (await startServer(parent, { ...ALLOWED, tokens: [{ token, write: ['repo'] }] })).withToken(token);
  const planned = await server.data(prune(', dryRun: true'));
  expect(store.files()).toEqual(template.files());
  expect(await server.repository(`object(oid: "${old.commit}") { oid }`)).not.toEqual({ object: null });
  expect([await server.data(prune()), planned.prune.objectCount]).toEqual([planned, 3]);
  expect(await server.repository(`object(oid: "${old.commit}") { oid }`)).toEqual({ object: null });
  expect(allObjects(store)).toContain(recent);
  fork.expectSound();

  writeFile(`${fork.path}/refs/heads/broken`, 'no oid\n');
  const { errors } = await server.execute(prune(', expire: "2100-01-01T00:00:00Z"'));
  expect(errors).toMatchObject([{ message: expect.stringContaining('borrows') }]);
  expect(JSON.stringify(errors)).not.toContain('secret');
  expect(allObjects(store)).toContain(recent);
});

test('the command prunes only when told to', () => {
  const { parent, store, fork } = withFork();
  expect(runCommand(['maintain', parent]).status).toBe(0);
  expect(store.contents()).toBe(template.contents());
  expect(runCommand(['maintain', parent, '--task', 'prune']).stdout).toContain('removed 3 unreachable objects');
  fork.expectSound();
});

test('a push that counts on an old unreachable commit holds it off', async () => {
  const [store, client, pipe] = [template.copy(), template.copy(), `${temporaryFolder()}/pipe`];
  execFileSync('mkfifo', [pipe]);
  writeFile(`${store.path}/hooks/pre-receive`, `#!/bin/sh\necho >'${pipe}.held'\ncat '${pipe}'\n`);
  execFileSync('mkfifo', [`${pipe}.held`]);
  chmodSync(`${store.path}/hooks/pre-receive`, 0o755);
  const server = await startServer(store.path, ALLOWED);
  const push = spawn(GIT, ['push', '-q', store.path, `${old.commit}:refs/heads/found`], {
    cwd: client.path,
    env: GIT_ENV,
  });
  const exited = once(push, 'exit');
  await readFile(`${pipe}.held`);
  const { errors } = await server.execute(prune());
  await write(pipe, '');
  expect([errors, await exited]).toMatchObject([[{ extensions: { code: 'LOCKED' } }], [0, null]]);
  expect(await server.data(prune())).toMatchObject({ prune: { objectCount: 3 } });
  store.expectSound();
});
