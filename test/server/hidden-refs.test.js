import { beforeAll, expect, test } from 'vitest';
import { TestRepository } from '../support/git.js';
import { subscribe } from '../support/parts.js';
import { inRepository, startServer } from '../support/server.js';

let repository, server, hiddenCommit, idOfHidden;

beforeAll(async () => {
  repository = TestRepository.create();
  repository.commit('Shown');
  repository.git('checkout -qb private/plan');
  hiddenCommit = repository.commit('Concealed');
  repository.git('tag -a private-tag -m Tag');
  repository.git('branch private/but-shown main');
  repository.git('checkout -q main');
  repository.git('branch -q --set-upstream-to private/plan');
  repository.git('symbolic-ref refs/heads/pointer refs/heads/private/plan');
  const open = await startServer(repository.path);
  idOfHidden = (await open.repository('ref(qualifiedName: "private/plan") { id }')).ref.id;
  repository.git('config transfer.hideRefs refs/heads/private');
  server = await startServer(repository.path, { hideRefs: ['refs/tags/private-tag', '!refs/heads/private/but-shown'] });
});

test.each([
  'first: 9',
  'sort: ["-committerdate"]',
  'filter: { patterns: ["refs/heads/*", "refs/heads/private/*", "refs/tags"] }',
])('they vanish from refs(%s)', async (options) => {
  const { refs } = await server.repository(`refs(${options}) { totalCount nodes { name } }`);
  expect(refs).toEqual({ totalCount: 2, nodes: [{ name: 'main' }, { name: 'private/but-shown' }] });
});

test('they vanish from lookups', async () => {
  const fields =
    'a: ref(qualifiedName: "private/plan") { oid } b: ref(qualifiedName: "pointer") { oid } c: ref(qualifiedName: "main") { upstream { oid } }';
  expect(await server.repository(fields)).toEqual({ a: null, b: null, c: { upstream: null } });
  expect(await server.data(`{ node(id: "${idOfHidden}") { id } }`)).toEqual({ node: null });
});

test.each([
  'private/plan',
  'refs/heads/private/plan',
  'private-tag^{}',
  'pointer',
  'main@{upstream}',
  'private/plan@{0}',
  ':/Concealed',
  '@{-1}',
  'main-worktree/refs/heads/private/plan',
])('the expression %s names nothing', async (expression) => {
  const { data } = await server.execute(inRepository(`object(expression: "${expression}") { oid }`));
  expect(data.repository.object).toBeNull();
});

test('they vanish from formats and descriptions, while their objects stay readable by oid', async () => {
  const { ref, object } = await server.repository(`
    ref(qualifiedName: "main") { format(template: "%(upstream)%(upstream:short)%(push)%(symref)") }
    object(oid: "${hiddenCommit}") { format(template: "%(describe)") ... on Commit { describe message } }`);
  expect(ref.format).toBe('');
  expect(object).toEqual({ format: '', describe: null, message: 'Concealed' });
});

test('they vanish from subscriptions', async () => {
  const subscription = await subscribe(server, 'subscription { refChanged(repository: "repo") { qualifiedName } }');
  repository.git('branch -f private/plan main');
  repository.git('branch private/new');
  repository.git('tag shown');
  expect((await subscription.next()).data.refChanged.qualifiedName).toBe('refs/tags/shown');
  subscription.close();
});

test('reflogs tell neither the names of hidden branches nor what was done on them', async () => {
  const git = TestRepository.create();
  const steps = (...commands) => commands.forEach((command) => git.git(command));
  git.commit('Open one about plan');
  steps('checkout -qb hush/gone');
  git.commit('Secret in a deleted branch');
  steps('checkout -q main', 'branch -D hush/gone', 'checkout -qb plan');
  const secret = git.commit('Secret plan', { plan: '' });
  steps('checkout -q main');
  git.commit('Open two', { two: '' });
  steps('checkout -q --detach plan');
  git.commit('Secret while detached');
  steps('checkout -q main', 'branch copy plan~1', 'rebase -q main plan');
  git.commit('Secret after the rebase');
  steps('checkout -q main', 'reset -q --hard plan', 'reset -q --hard HEAD@{1}', 'merge -q plan');
  git.commit('Open three');

  const hiding = await startServer(git.path, { hideRefs: ['refs/heads/hush,refs/heads/plan'] });
  const messages = async (name) =>
    (await hiding.repository(`ref(qualifiedName: "${name}") { reflog { nodes { message } } }`)).ref.reflog.nodes.map(
      ({ message }) => message,
    );
  const open = [
    'commit: Open three',
    'reset: moving to HEAD@{1}',
    'commit: Open two',
    'commit (initial): Open one about plan',
  ];
  expect(
    (await messages('HEAD')).filter((message) => !/^checkout: moving from [0-9a-f]+ to main$/.test(message)),
  ).toEqual(open);
  expect([await messages('main'), await messages('copy')]).toEqual([open, []]);

  const oids = git.lines('reflog --format=%H');
  const at = async (index) => (await hiding.repository(`object(expression: "HEAD@{${index}}") { oid }`)).object?.oid;
  expect([await at(oids.lastIndexOf(secret)), await at(oids.length - 1)]).toEqual([undefined, oids.at(-1)]);
});

test.each(['ORIG_HEAD', 'FETCH_HEAD'])('%s leads to a hidden commit unless it is hidden itself', async (name) => {
  const copy = repository.copy();
  copy.git('config uploadpack.allowAnySHA1InWant true');
  copy.git(name === 'ORIG_HEAD' ? `update-ref ORIG_HEAD ${hiddenCommit}` : `fetch -q . ${hiddenCommit}`);
  const find = async (hideRefs) =>
    (await (await startServer(copy.path, { hideRefs })).repository(`object(expression: "${name}") { oid }`)).object;
  expect([await find([]), await find([name])]).toEqual([{ oid: hiddenCommit }, null]);
});

test('a comma divides patterns, and one that can match nothing is warned of', async () => {
  const sound = ['refs/heads/a', '!^refs/tags/', 'refs', 'refs/*/x[0-9]', '*secret*', 'HEAD', 'ORIG_HEAD'];
  const doubtful = ['hush', 'heads/hush', 'hush/*', '/refs/heads/a', 'refs/heads/a b', 'refs/heads/a,b'];
  const { registry, logs } = await startServer(repository.path, { hideRefs: [sound.join(', '), ...doubtful] });
  expect(registry.options.hiddenRefs).toEqual([...sound, ...doubtful]);
  logs.length = 0;
  registry.survey();
  expect(logs.map(({ msg }) => /^The pattern "(.*?)"/.exec(msg)[1])).toEqual(doubtful);
  expect(logs[0].msg).toContain('such as refs/heads/hush.');
});
