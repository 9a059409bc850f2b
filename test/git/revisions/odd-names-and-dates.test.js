import { rmSync } from 'node:fs';
import { describe, expect, test } from 'vitest';
import { resolveRevision } from '../../../src/git/revisions/resolve-revision.js';
import { Pacer } from '../../../src/git/runtime/pacer.js';
import { gitIsAtLeast, TestRepository } from '../../support/git.js';
import { openRepository } from '../../support/open.js';
import { startServer } from '../../support/server.js';

const resolved = async (git, expression) =>
  (await resolveRevision(openRepository(git.path), expression, new Pacer()))?.oid;
const revParse = (git, expression) =>
  git.run(['rev-parse', '-q', '--verify', expression]).stdout.toString().trim() || undefined;

test('braces in a name hide no path', async () => {
  const git = TestRepository.create();
  git.commit('one', { 'f}': 'text\n' });
  const names = ['a{b', 'a}b', 'a{b}', '{', 'x{{y}'];
  for (const name of names) git.git(['branch', name]);
  const suffixes = ['', '^{tree}', '@{0}', '@{2030-01-01 10:00:00}', '^{/o:*ne}', '^{/o{1}:*ne}', '^{/[{]*ne}'];
  const blob = git.git('rev-parse main:f}');
  for (const expression of names.flatMap((name) => suffixes.map((suffix) => `${name}${suffix}:f}`)))
    expect([expression, await resolved(git, expression)]).toEqual([expression, blob]);
});

test.each(gitIsAtLeast(2, 45) ? ['files', 'reftable'] : ['files'])(
  'an empty reflog has @{0}, and an absent one has not (%s)',
  async (format) => {
    const git = TestRepository.create({ init: format === 'files' ? [] : ['--ref-format=reftable'] });
    const tip = git.commit('one');
    git.git('-c core.logAllRefUpdates=false branch unlogged');
    git.git('-c core.logAllRefUpdates=false symbolic-ref refs/heads/alias refs/heads/main');
    git.git('reflog expire --expire=all --all');
    const expressions = ['main', 'HEAD', '', 'unlogged', 'alias'].flatMap((name) =>
      ['0', '1', 'now'].map((place) => `${name}@{${place}}`),
    );
    const compare = async () => {
      for (const expression of expressions)
        expect([expression, await resolved(git, expression)]).toEqual([expression, revParse(git, expression)]);
    };
    expect(await resolved(git, 'main@{0}')).toBe(tip);
    await compare();
    rmSync(git.gitPath('logs'), { recursive: true, force: true });
    await compare();
  },
);

describe('dates before 1970', async () => {
  const git = TestRepository.create();
  const tree = git.git('mktree', { input: '' });
  const commit = (time, ...parents) =>
    git.writeObject(
      'commit',
      [
        `tree ${tree}`,
        ...parents.map((oid) => `parent ${oid}`),
        `author A <a> ${time} +0100`,
        `committer A <a> ${time} +0100`,
        '',
        `At ${time}\n`,
      ].join('\n'),
    );
  const root = commit(50);
  const tips = [100, -5, 0, -100_000, 2_000_000_000, -1, -6, 2n ** 62n].map((time) => commit(time, root));
  tips.forEach((tip, index) => git.git(`update-ref refs/heads/b${index} ${tip}`));
  git.git(`update-ref refs/heads/main ${commit(200, ...tips)}`);
  for (const [name, time] of Object.entries({ a: 100, b: -7, c: -9 })) {
    const tag = git.writeObject('tag', `object ${root}\ntype commit\ntag ${name}\ntagger A <a> ${time} +0000\n\nTag\n`);
    git.git(`update-ref refs/tags/${name} ${tag}`);
  }
  const server = await startServer(git.path);
  const ofMain = async (fields) =>
    (await server.repository(`object(expression: "main") { ... on Commit { ${fields} } }`)).object;

  test.each([
    ['', []],
    [', since: "2001-01-01T00:00:00Z"', ['--since=2001-01-01T00:00:00Z']],
    [', until: "2001-01-01T00:00:00Z"', ['--until=2001-01-01T00:00:00Z']],
  ])('history(first: 20%s) takes them for the far future', async (args, options) => {
    const { history } = await ofMain(`history(first: 20${args}) { nodes { oid } }`);
    expect(history.nodes.map(({ oid }) => oid)).toEqual(git.lines(['rev-list', ...options, 'main']));
  });

  test('so do searches and describe', async () => {
    for (const expression of [':/At', 'main^{/At [1-]}'])
      expect(await resolved(git, expression)).toBe(revParse(git, expression));
    expect((await ofMain('describe')).describe).toBe(git.git('describe main'));
  });

  test('refs sort them last, and write them as Git does', async () => {
    const format = '%(refname:short) %(committerdate:raw) %(authordate:unix)';
    const { refs } = await server.repository(
      `refs(refPrefix: "refs/heads/", sort: ["committerdate"]) { nodes { name format(template: "${format}") } }`,
    );
    // Git dies on this key, and 2.39 has the order under `committerdate:unix`.
    expect(refs.nodes.map(({ name }) => name)).toEqual(['b2', 'b5', 'b0', 'main', 'b4', 'b7', 'b3', 'b6', 'b1']);
    expect(refs.nodes.map((node) => node.format).sort()).toEqual(
      git.lines(['for-each-ref', `--format=${format}`, 'refs/heads']),
    );
  });

  test("Git's commit-graph of them is sound", async () => {
    git.git('commit-graph write --reachable');
    expect(
      (await server.repository('verify { problems { code } }')).verify.problems.filter(
        ({ code }) => code === 'BAD_TIME',
      ),
    ).toEqual([]);
  });
});
