import { beforeAll, describe, expect, it } from 'vitest';
import { expectListingAsGit, listedNames } from '../../support/for-each-ref.js';
import { TestRepository, writeFile } from '../../support/git.js';
import { oddRefs } from '../../support/odd-refs.js';
import { startServer } from '../../support/server.js';

let repository, server, allNames;

beforeAll(async () => {
  repository = oddRefs();
  server = await startServer(repository.path);
  allNames = repository.lines('for-each-ref --format=%(refname)');
});

const kept = (filter, more = '') => listedNames(server, `filter: { ${filter} }, ${more}`);

describe('patterns', () => {
  it('match whole components, or as globs whose star stops at a slash', async () => {
    expect(await kept('patterns: ["refs/hea", "main", "refs/*"]')).toEqual(['refs/stash']);
    expect(await kept('patterns: ["refs/heads/fix"]')).toEqual(
      ['010', '10', '9'].map((name) => `refs/heads/fix/${name}`),
    );
    expect(await kept('patterns: ["refs/**/head"]')).toEqual(['refs/pull/1/head']);
  });

  it('list a ref once however many match it', () =>
    expectListingAsGit(server, repository, { filter: { patterns: ['refs/heads', 'refs/heads/fix', 'refs/*/dup'] } }));

  it('ignore case in globs, but not in leading components', async () => {
    expect(await kept('patterns: ["refs/HEADS/dup"], ignoreCase: true')).toEqual(['refs/heads/Dup', 'refs/heads/dup']);
    expect(await kept('patterns: ["refs/HEADS"], ignoreCase: true')).toEqual([]);
  });

  it('exclude by the same rules', async () => {
    expect(await kept('exclude: ["refs/odd", "refs/heads/c*", "refs/tag"]')).toEqual(
      allNames.filter((name) => !/^refs\/(?:odd\/|heads\/c)/.test(name)),
    );
  });

  it('combine with refPrefix and query', async () => {
    expect(await kept('patterns: ["refs/*/dup", "refs/*/v1*"]', 'refPrefix: "refs/tags/", query: "DU"')).toEqual([
      'refs/tags/dup',
    ]);
  });

  it('read only the ranges that can match, and jump over exclusions', async () => {
    const large = TestRepository.create();
    const oid = large.commit('One');
    const pulls = Array.from({ length: 30_000 }, (_, index) => `${oid} refs/pull/${100_000 + index}/head\n`);
    const header = '# pack-refs with: peeled fully-peeled sorted \n';
    writeFile(large.gitPath('packed-refs'), `${header}${pulls.join('')}${oid} refs/tags/v1\n`);
    const readsFor = async (filter) => {
      const fresh = await startServer(large.path);
      const { refs } = await fresh.repository(`refs(filter: { ${filter} }) { totalCount }`);
      return [refs.totalCount, fresh.counters.fileReads];
    };
    const [total, wholeFile] = await readsFor('');
    expect(total).toBe(30_002);
    for (const filter of ['exclude: ["refs/pull"]', 'patterns: ["refs/heads", "refs/tags/v*"]']) {
      const [count, reads] = await readsFor(filter);
      expect(count).toBe(2);
      expect(reads).toBeLessThan(wholeFile / 2);
    }
  });
});

describe('startAfter', () => {
  it('is a plain byte comparison, for loose and packed refs alike', async () => {
    for (const marker of ['refs/heads/fix/10', 'refs/heads/fix', 'refs/heads-', 'refs/tags/v1.1', 'zzz']) {
      const later = allNames.filter((name) => Buffer.compare(Buffer.from(name), Buffer.from(marker)) > 0);
      expect(await kept(`startAfter: "${marker}"`)).toEqual(later);
    }
  });

  it('combines with patterns and any order', async () => {
    const names = await kept('startAfter: "refs/heads/fix/010", patterns: ["refs/heads/fix"]', 'sort: "v:refname"');
    expect(names).toEqual(['refs/heads/fix/9', 'refs/heads/fix/10']);
  });
});

describe('pointsAt', () => {
  it('looks through every level of nested tags', async () => {
    const nested = TestRepository.create();
    nested.commit('One');
    nested.git('tag -a -m Inner inner');
    nested.git('-c advice.nestedTag=false tag -a -m Outer outer inner');
    nested.git('tag -a -m Beside beside');
    const client = await startServer(nested.path);
    const pointingAt = async (revision) =>
      (await listedNames(client, `filter: { pointsAt: ["${revision}"] }`)).map((name) => name.split('/')[2]);
    for (const step of ['version', 'pack-refs --all']) {
      nested.git(step);
      expect(await pointingAt('main')).toEqual(['main', 'beside', 'inner', 'outer']);
      expect(await pointingAt('inner')).toEqual(['inner', 'outer']);
      expect(await pointingAt('outer')).toEqual(['outer']);
      expect(await pointingAt('1'.repeat(40))).toEqual([]);
    }
  });
});

describe('reachability', () => {
  it.each(['contains', 'noContains', 'merged', 'noMerged'])('%s keeps what Git keeps', async (option) => {
    await expectListingAsGit(server, repository, { filter: { [option]: ['c7', 'c13'] } }, { size: 11 });
  });

  it('drops refs that peel to no commit', async () => {
    const names = [...(await kept('merged: ["c7"]')), ...(await kept('noMerged: ["c7"]'))];
    expect(allNames.filter((name) => !names.includes(name))).toEqual([
      'refs/odd/blob',
      'refs/odd/tree',
      'refs/odd/tree-tag',
      'refs/tags/blob',
    ]);
  });

  it('reads no commit more than twice for a whole listing', async () => {
    const fresh = await startServer(repository.path);
    await listedNames(fresh, 'refPrefix: "refs/heads/", filter: { contains: ["c1"], noMerged: ["c9"] }');
    expect(fresh.counters.contentReads).toBeLessThanOrEqual(2 * repository.oids.length);
  });
});

it('lists root refs only when asked, before the others', async () => {
  const copy = repository.copy();
  copy.git('update-ref ORIG_HEAD c3');
  writeFile(copy.gitPath('FETCH_HEAD'), `${repository.oids[0]}\n`);
  const client = await startServer(copy.path);
  expect(await listedNames(client, 'filter: { includeRootRefs: true }')).toEqual(['HEAD', 'ORIG_HEAD', ...allNames]);
  expect(await listedNames(client, 'filter: { patterns: ["HEAD"] }')).toEqual([]);
});

it('omits the refs whose template renders as nothing, from pages and from the count', async () => {
  const { refs } = await server.repository(
    'refs(filter: { omitEmpty: "%(upstream)" }, first: 2) { nodes { name } totalCount pageInfo { hasNextPage } }',
  );
  expect(refs).toEqual({ nodes: [{ name: 'c14' }, { name: 'c15' }], totalCount: 5, pageInfo: { hasNextPage: true } });
  expect(await kept('omitEmpty: "%(is-base:c20)", patterns: ["refs/heads/c2?"]')).toEqual(['refs/heads/c20']);
});
