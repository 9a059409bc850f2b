import { beforeAll, describe, expect, it } from 'vitest';
import { formatted, listedNames } from '../../support/for-each-ref.js';
import { TestRepository } from '../../support/git.js';
import { oddRefs } from '../../support/odd-refs.js';
import { startServer } from '../../support/server.js';

let repository, server;

beforeAll(async () => {
  repository = oddRefs();
  server = await startServer(repository.path);
});

describe('shortName', () => {
  it('is the shortest name that no other ref could be taken for', async () => {
    const { refs } = await server.repository(
      'refs(first: 500, filter: { exclude: "**/HEAD" }) { nodes { shortName } }',
    );
    const expected = repository.lines([
      'for-each-ref',
      '--format=%(if)%(symref)%(then)%(refname)|%(end)%(refname:short)',
    ]);
    expect(refs.nodes.map(({ shortName }) => shortName)).toEqual(
      expected.filter((line) => !line.includes('/HEAD|')).map((line) => line.split('|').at(-1)),
    );
  });

  it('minds only the earlier rules without core.warnAmbiguousRefs', async () => {
    const copy = repository.copy();
    copy.git('config core.warnAmbiguousRefs false');
    const { refs } = await (
      await startServer(copy.path)
    ).repository('refs(filter: { patterns: "refs/*/dup" }) { nodes { shortName } }');
    expect(refs.nodes).toEqual([{ shortName: 'heads/dup' }, { shortName: 'dup' }]);
  });
});

it('gives the upstream of a branch, and null where it is gone or there is none', async () => {
  const { refs } = await server.repository(
    'refs(filter: { patterns: ["refs/heads/main", "refs/heads/c[349]"] }) { nodes { name upstream { qualifiedName } } }',
  );
  expect(refs.nodes.map(({ name, upstream }) => [name, upstream?.qualifiedName])).toEqual([
    ['c3', undefined],
    ['c4', undefined],
    ['c9', 'refs/heads/c12'],
    ['main', 'refs/remotes/origin/main'],
  ]);
});

describe('aheadBehind', () => {
  it('counts as git rev-list does, reading each commit once for the page', async () => {
    const fresh = await startServer(repository.path);
    const { refs } = await fresh.repository(
      'refs(filter: { patterns: "refs/heads/c*" }) { nodes { name aheadBehind(base: "c11") { ahead behind } } }',
    );
    const { ancestors } = repository;
    const only = (one, other) => [...ancestors[one]].filter((commit) => !ancestors[other].has(commit)).length;
    for (const { name, aheadBehind } of refs.nodes) {
      expect(aheadBehind).toEqual({ ahead: only(name.slice(1), 11), behind: only(11, name.slice(1)) });
    }
    expect(refs.nodes).toHaveLength(ancestors.length);
    expect(fresh.counters.contentReads).toBeLessThanOrEqual(ancestors.length + 1);
  });

  it('is null for a ref that peels to no commit, and an error for a base that names none', async () => {
    const fields = (base) => `ref(qualifiedName: "refs/tags/blob") { aheadBehind(base: "${base}") { ahead } }`;
    expect(await server.repository(fields('main'))).toEqual({ ref: { aheadBehind: null } });
    expect(await server.failure(fields('nowhere'))).toMatchObject({
      code: 'BAD_USER_INPUT',
      message: 'base: "nowhere" names no commit.',
    });
  });
});

describe('hidden refs', () => {
  let hiding;

  beforeAll(async () => {
    const secretive = TestRepository.create();
    secretive.commit('One');
    for (const command of [
      'tag -a -m Secret secret/v1',
      'branch secret/base',
      'branch twin',
      'tag twin',
      'symbolic-ref refs/heads/alias refs/heads/secret/base',
      'config branch.main.remote .',
      'config branch.main.merge refs/heads/secret/base',
      'config push.default upstream',
    ]) {
      secretive.git(command);
    }
    secretive.commit('Two');
    hiding = await startServer(secretive.path, { hideRefs: ['refs/*/secret/*', 'refs/tags/twin'] });
  });

  it('are in no order and no count', async () => {
    for (const args of ['', 'sort: "-creatordate"', 'filter: { contains: "main~1" }']) {
      expect(await listedNames(hiding, args)).toEqual(['refs/heads/main', 'refs/heads/twin']);
      expect((await hiding.repository(`refs(first: 0, ${args}) { totalCount }`)).refs.totalCount).toBe(2);
    }
  });

  it('leave no trace in formats', async () => {
    const atoms = [
      'upstream',
      'upstream:track',
      'upstream:remoteref',
      'push',
      'push:track',
      'describe',
      'describe:tags',
    ];
    expect(await formatted(hiding, 'main', atoms.map((atom) => `%(${atom})`).join(''))).toBe('');
    expect(await formatted(hiding, 'twin', '%(refname:short)')).toBe('twin');
    expect(await hiding.repository('ref(qualifiedName: "main") { upstream { name } }')).toEqual({
      ref: { upstream: null },
    });
  });

  it('are no revisions', async () => {
    for (const args of [
      'filter: { pointsAt: "secret/v1" }',
      'filter: { merged: "alias" }',
      'sort: "is-base:secret/base"',
    ]) {
      expect((await hiding.failure(`refs(${args}) { totalCount }`)).code).toBe('BAD_USER_INPUT');
    }
  });
});
