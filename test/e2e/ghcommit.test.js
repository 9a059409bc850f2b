import { rmSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { temporaryFolder } from '../support/cleanup.js';
import { startCommand } from '../support/command.js';
import { TestRepository, writeFile } from '../support/git.js';
import { installGitHubClients } from './support/github-clients.js';

const [TOKEN, READER] = ['token-of-the-release-bot', 'token-of-a-reader'];
const APP = { owner: 'acme', repo: 'app' };

let clients, work, served, baseUrl, octokit, start;

beforeAll(async () => {
  clients = await installGitHubClients();
  const folder = temporaryFolder();
  served = TestRepository.create({ parent: folder, name: 'acme/app', bare: true });
  work = TestRepository.create();
  start = work.commit('Start', { 'package.json': '{ "version": "1.0.0" }\n', '.changeset/one.md': 'A fix.\n' });
  work.git('tag -a v1 -m One');
  work.git(['push', '-q', served.path, 'main', 'v1']);
  const tokens = [
    {
      token: TOKEN,
      identity: 'Release bot <bot@example.com>',
      push: [{ repository: 'acme/app', refs: ['refs/heads', '!refs/heads/main'] }],
    },
    { token: READER, read: ['**'] },
  ];
  const server = await startCommand([folder, '--allow-ref-updates'], {
    env: { PACKGATE_TOKENS: JSON.stringify(tokens) },
  });
  baseUrl = `${server.origin}/api/v3`;
  octokit = clients.createOctokit(baseUrl, TOKEN);
});

describe.each([
  ['2.0.0', 'commitFilesFromBase64', 'commitChangesFromRepo'],
  ['3.0.0', 'commitChanges', 'commitChangesSinceBase'],
])('@changesets/ghcommit %s', (version, commitFiles, commitWorkingTree) => {
  const branch = `changeset-release/${version}`;
  const commit = (text, options) =>
    clients[commitFiles]({
      octokit,
      ...APP,
      branch,
      base: { branch: 'main' },
      message: 'Version packages\n\nWith a body.',
      fileChanges: {
        additions: [{ path: 'docs/CHANGELOG.md', contents: btoa(text) }],
        deletions: [{ path: '.changeset/one.md' }],
      },
      ...options,
    });

  test('creates a branch and commits to it', async () => {
    await commit('one');
    expect(served.git(['log', '-1', '--format=%P|%an|%ce|%B', branch])).toBe(
      `${start}|Release bot|bot@example.com|Version packages\n\nWith a body.\n`,
    );
    expect(served.lines(['diff', '--name-status', '--no-renames', start, branch])).toEqual([
      'D\t.changeset/one.md',
      'A\tdocs/CHANGELOG.md',
    ]);
  });

  test('starts the branch anew from a tag, but only by force', async () => {
    await expect(commit('two', { base: { tag: 'v1' } })).rejects.toThrow(/force/);
    // An earlier run may have left its temporary branch.
    served.git(['branch', `changesets-ghcommit-temp/${branch}`, branch]);
    await commit('two', { base: { tag: 'v1' }, force: true });
    expect([served.git(`rev-parse ${branch}^`), served.git(`show ${branch}:docs/CHANGELOG.md`)]).toEqual([
      start,
      'two',
    ]);
  });

  test('commits on top of its own commit', async () => {
    const tip = served.git(`rev-parse ${branch}`);
    await commit('', { base: { branch }, fileChanges: { additions: [{ path: 'é/empty', contents: '' }] } });
    expect([served.git(`rev-parse ${branch}^`), served.git(`cat-file -s ${branch}:é/empty`)]).toEqual([tip, '0']);
  });

  test('commits a working tree as Git would', async () => {
    const copy = work.copy();
    writeFile(join(copy.path, 'package.json'), '{ "version": "1.0.1" }\n');
    writeFile(join(copy.path, 'large.bin'), Buffer.alloc(5 * 2 ** 20, 'a\0\xff', 'latin1'));
    rmSync(join(copy.path, '.changeset/one.md'));
    await clients[commitWorkingTree]({
      octokit,
      ...APP,
      branch,
      cwd: copy.path,
      message: 'Version packages',
      force: true,
    });
    copy.commit('The same');
    expect(served.git(`rev-parse ${branch}^{tree}`)).toBe(copy.git('rev-parse HEAD^{tree}'));
    served.git('fsck --strict');
  });

  test('is told why it is refused', async () => {
    await expect(commit('x', { branch: 'main' })).rejects.toMatchObject({ errors: [{ type: 'FORBIDDEN' }] });
    await expect(commit('x', { repo: 'absent' })).rejects.toMatchObject({ errors: [{ type: 'NOT_FOUND' }] });
    await expect(commit('x', { branch: 'other', octokit: clients.createOctokit(baseUrl, READER) })).rejects.toThrow(
      /push grant/,
    );
    await expect(commit('x', { octokit: clients.createOctokit(baseUrl, 'wrong') })).rejects.toThrow(
      /^The token is not valid/,
    );
    expect([served.git('rev-parse main'), served.git('branch --list other')]).toEqual([start, '']);
  });
});

test('the current version has removed its temporary branch', () => {
  expect(served.git('branch --list changesets-ghcommit-temp/*/3.0.0')).toBe('');
});

test("Octokit's own methods read what Git has", async () => {
  const { users, repos, git } = octokit.rest;
  const data = async (pending) => (await pending).data;
  const { login } = await data(users.getAuthenticated());
  expect((await repos.checkCollaborator({ ...APP, username: login })).status).toBe(204);
  const { default_branch: branch } = await data(repos.get(APP));
  const { commit } = await data(repos.getBranch({ ...APP, branch }));
  const ref = await data(git.getRef({ ...APP, ref: `heads/${branch}` }));
  expect([commit.sha, ref.object.sha]).toEqual([start, start]);
  expect(await data(octokit.request(ref.url))).toEqual(ref);
  const { tree } = await data(git.getTree({ ...APP, tree_sha: commit.commit.tree.sha, recursive: true }));
  expect(tree.map(({ path }) => path)).toEqual(served.lines('ls-tree -r -t --name-only main'));
  const file = { ...APP, path: tree[1].path, ref: 'v1' };
  expect([
    atob((await data(git.getBlob({ ...APP, file_sha: tree[1].sha }))).content),
    atob((await data(repos.getContent(file))).content),
    await data(repos.getContent({ ...file, mediaType: { format: 'raw' } })),
  ]).toEqual(Array(3).fill('A fix.\n'));
  await expect(repos.getContent({ ...APP, path: 'absent' })).rejects.toMatchObject({
    status: 404,
    message: 'Not Found',
  });
});
