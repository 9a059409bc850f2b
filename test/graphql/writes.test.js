import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import fc from 'fast-check';
import { beforeAll, expect, test } from 'vitest';
import { temporaryFolder } from '../support/cleanup.js';
import { startCommand } from '../support/command.js';
import { GIT, GIT_ENV } from '../support/git.js';
import { subscribe } from '../support/parts.js';
import { startServer } from '../support/server.js';
import { FORMATS, Target, ZERO } from '../support/writes.js';

const INPUT_TYPES = { cherryPick: 'ApplyCommit', revertCommit: 'ApplyCommit' };
const MAIN = { repositoryNameWithOwner: 'repo', branchName: 'main' };

let template;
beforeAll(() => void (template = Target.create()));

/** `{ payload, error }` */
async function mutate(client, name, input, fields = 'clientMutationId') {
  const type = `${INPUT_TYPES[name] ?? name[0].toUpperCase() + name.slice(1)}Input`;
  const { data, errors } = await client.execute(
    `mutation ($input: ${type}!) { ${name}(input: $input) { ${fields} } }`,
    { input },
  );
  return { payload: data?.[name], error: errors?.[0] };
}

function commit(client, expectedHeadOid, path, more) {
  const fileChanges = { additions: [{ path, contents: btoa(path) }] };
  const input = { branch: MAIN, expectedHeadOid, message: { headline: path }, fileChanges, ...more };
  return mutate(client, 'createCommitOnBranch', input, 'commit { oid } ref { name target { oid } }');
}

test('each mutation answers with what it did, is logged, and is heard of at once', async () => {
  const target = template.copy();
  const server = await startServer(target.path, {
    allowRefUpdates: true,
    watch: 'poll',
    identity: 'Bot <bot@example.com>',
  });
  const { id: repositoryId } = await server.repository('id');
  const events = await subscribe(
    server,
    'subscription { refChanged(repository: "repo") { qualifiedName oldOid newOid } }',
  );
  const succeed = async (name, input, fields = '') => {
    const { payload, error } = await mutate(
      server,
      name,
      { clientMutationId: name, ...input },
      `clientMutationId ${fields}`,
    );
    expect([error, payload.clientMutationId]).toEqual([undefined, name]);
    return payload;
  };

  const { ref } = await succeed(
    'createRef',
    { repositoryId, name: 'refs/heads/né/w', oid: target.base },
    'ref { id name }',
  );
  expect(ref.name).toBe('né/w');
  expect((await succeed('updateRef', { refId: ref.id, oid: target.main }, 'ref { id oid }')).ref).toEqual({
    id: ref.id,
    oid: target.main,
  });
  const picked = await succeed(
    'cherryPick',
    { branch: { id: ref.id }, expectedHeadOid: target.main, commitOid: target.topic },
    'commit { oid }',
  );
  const { oid } = picked.commit;
  const reverted = await succeed(
    'revertCommit',
    { branch: { id: ref.id }, expectedHeadOid: oid, commitOid: oid },
    'commit { tree { oid } }',
  );
  expect(reverted.commit.tree.oid).toBe(target.git('rev-parse main^{tree}'));
  await succeed('deleteRef', { refId: ref.id });
  const tagged = await succeed(
    'createTag',
    { repositoryId, name: 'v1', oid, message: 'Tag' },
    'ref { peeledOid target { __typename } }',
  );
  expect(tagged.ref).toEqual({ peeledOid: oid, target: { __typename: 'Tag' } });
  await succeed('updateRefs', { repositoryId, refUpdates: [{ name: 'refs/tags/v1', afterOid: ZERO }] });
  const { mergeCommit } = await succeed(
    'mergeBranch',
    { repositoryId, base: 'main', head: 'topic' },
    'mergeCommit { oid committer { name } }',
  );
  expect(mergeCommit).toEqual({ oid: target.git('rev-parse main'), committer: { name: 'Bot' } });
  const topic = (await server.repository('ref(qualifiedName: "topic") { id }')).ref;
  expect((await succeed('setDefaultBranch', { refId: topic.id }, 'ref { isHead }')).ref.isHead).toBe(true);

  const logged = server.logs.filter(({ msg }) => msg === 'ref changed');
  expect(logged.at(-1)).toMatchObject({
    repository: 'repo',
    caller: expect.any(String),
    ref: 'HEAD',
    newOid: 'ref:refs/heads/topic',
  });
  expect(logged).toHaveLength(9);
  for (const { ref: qualifiedName, oldOid, newOid } of logged.slice(0, -1)) {
    const [before, after] = [oldOid, newOid].map((value) => (value === ZERO ? null : value));
    expect((await events.next()).data.refChanged).toEqual({ qualifiedName, oldOid: before, newOid: after });
  }
  events.close();
  target.expectSound();
});

test("an author's date keeps its zone", async () => {
  const target = template.copy();
  const server = await startServer(target.path, { allowRefUpdates: true });
  const author = { name: 'Zoë', email: 'zoe@example.com', date: '2020-02-03T04:05:06-03:30' };
  const { payload } = await commit(server, target.main, 'new', { author });
  expect(payload.ref).toEqual({ name: 'main', target: { oid: payload.commit.oid } });
  expect(target.git(['log', '-1', '--format=%an %aI %cn', 'main'])).toBe(`Zoë ${author.date} Packgate`);
});

test('a mutation that fails after its change says that it was made', async () => {
  const target = template.copy();
  const server = await startServer(target.path, { allowRefUpdates: true, gitHooks: 'run' });
  target.hook('post-receive', 'echo "[broken" >>config');
  const { error } = await commit(server, target.main, 'new');
  expect(error.message).toMatch(/config.* The change was made\.$/);
  expect(server.logs.filter(({ msg }) => msg === 'ref changed')).toHaveLength(1);
});

test("failures have GitHub's type, and a grant covers only its refs", async () => {
  const target = template.copy();
  target.git('symbolic-ref refs/heads/drafts/alias refs/heads/main');
  const token = 'a-token-for-drafts-only';
  const tokens = [{ token, push: [{ repository: 'repo', refs: ['refs/heads/drafts'] }] }];
  const client = (await startServer(target.path, { allowRefUpdates: true, tokens })).withToken(token);
  const { id: repositoryId, ref } = await client.repository('id ref(qualifiedName: "topic") { id }');
  const on = (branch, expectedHeadOid = target.main) =>
    commit(client, expectedHeadOid, 'new', { branch: { ...MAIN, ...branch } });
  expect((await on({ branchName: 'drafts/one' }, ZERO)).error).toBeUndefined();
  for (const [attempt, type, message] of [
    [on({}), 'FORBIDDEN', /push grant/],
    [on({ branchName: 'drafts/alias' }), 'FORBIDDEN', /leads to/],
    [mutate(client, 'setDefaultBranch', { refId: ref.id }), 'FORBIDDEN', /"HEAD"/],
    [on({ branchName: 'drafts/one' }), 'STALE_DATA', /Expected/],
    [on({ repositoryNameWithOwner: 'absent' }), 'NOT_FOUND', /no repository/],
    [mutate(client, 'deleteRef', { refId: repositoryId }), 'NOT_FOUND', /id of a Ref/],
    [on({ id: ref.id }), 'UNPROCESSABLE', /either by/],
    [
      mutate(client, 'createRef', { repositoryId, name: 'refs/heads/drafts/one', oid: target.main }),
      'UNPROCESSABLE',
      /already exists/,
    ],
  ]) {
    expect((await attempt).error).toMatchObject({ type, message: expect.stringMatching(message) });
  }
});

test.each(FORMATS.filter(([name]) => !name.includes('SHA')))(
  'with %s, two servers, git push and git gc lose no acknowledged write',
  async (_, init) => {
    const target = Target.create({ init });
    const servers = await Promise.all([0, 1].map(() => startCommand(['--allow-ref-updates', target.path])));
    const clone = temporaryFolder();
    target.git(['clone', '-q', target.path, clone]);
    const git = (cwd, ...args) =>
      promisify(execFile)(GIT, ['-c', 'gc.auto=0', ...args], { cwd, env: GIT_ENV }).then(
        () => true,
        () => false,
      );
    const { id: repositoryId } = await servers[0].repository('id');
    const acknowledged = { files: [], tags: new Set() };
    const untilAccepted = async (attempt) => {
      for (let error; (error = await attempt());)
        expect(error.extensions.code, error.message).toMatch(/STALE_DATA|LOCKED/);
    };

    const write = async (plan, who) => {
      for (const [step, { server: number, deletes }] of plan.entries()) {
        const [server, path] = [servers[number], `${who}-${step}`];
        await untilAccepted(
          async () => (await commit(server, (await server.repository('head { oid }')).head.oid, path)).error,
        );
        acknowledged.files.push(path);
        const name = deletes && step > 0 ? `refs/tags/${who}-${step - 1}` : `refs/tags/${path}`;
        const refUpdates = [{ name, afterOid: name.endsWith(path) ? target.main : ZERO }];
        await untilAccepted(async () => (await mutate(server, 'updateRefs', { repositoryId, refUpdates })).error);
        acknowledged.tags[name.endsWith(path) ? 'add' : 'delete'](name);
      }
    };
    const push = async () => {
      for (let step = 0; step < 4; step++) {
        await git(clone, 'commit', '--allow-empty', '-m', `pushed ${step}`);
        while (!(await git(clone, 'push'))) await git(clone, 'pull', '--rebase');
      }
    };
    let isWriting = true;
    const collect = async () => {
      while (isWriting) await git(target.path, 'gc', '-q');
    };
    const plan = fc.array(fc.record({ server: fc.nat(1), deletes: fc.boolean() }), { minLength: 8, maxLength: 8 });
    await Promise.all([
      Promise.all([...fc.sample(plan, 3).map(write), push()]).finally(() => (isWriting = false)),
      collect(),
    ]);

    expect(target.lines('ls-tree --name-only main')).toEqual([...acknowledged.files, 'a.txt', 'src'].sort());
    expect(target.lines(['log', '--format=%s', '--grep=pushed', 'main'])).toHaveLength(4);
    expect(Object.keys(target.refs()).filter((name) => name.startsWith('refs/tags/'))).toEqual(
      [...acknowledged.tags].sort(),
    );
    target.expectSound();
  },
);
