import fc from 'fast-check';
import { beforeAll, describe, expect, it } from 'vitest';
import { listRefs } from '../../../src/git/ref-filter/list-refs.js';
import { RefSelection } from '../../../src/git/ref-filter/selection.js';
import { parseSortKey } from '../../../src/git/ref-filter/sort-keys.js';
import { Pacer } from '../../../src/git/runtime/pacer.js';
import { filesSettled } from '../../support/events.js';
import { expectListingAsGit, gitListing, listedNames } from '../../support/for-each-ref.js';
import { TestRepository, writeFile } from '../../support/git.js';
import { oddRefs } from '../../support/odd-refs.js';
import { openRepository } from '../../support/open.js';
import { randomHistory } from '../../support/random-history.js';
import { PAGE_INFO, startServer } from '../../support/server.js';

let repository, server;

beforeAll(async () => {
  repository = oddRefs();
  server = await startServer(repository.path);
});

const sortsAsGit = (sort, filter, paging) => expectListingAsGit(server, repository, { sort, filter }, paging);
const values = async (key, template = `%(${key})`) =>
  (
    await server.repository(`refs(sort: "${key}", first: 500) { nodes { format(template: "${template}") } }`)
  ).refs.nodes.map(({ format }) => format);

describe('sort', () => {
  it.each([
    [['-creatordate']],
    [['version:refname']],
    [['objecttype', '-taggerdate', '-refname']],
    [['raw']],
    [['-contents']],
    [['upstream:track', 'HEAD']],
    [['refname:lstrip=-1']],
  ])('orders by %j as Git does, paged in both directions', async (sort) => {
    await sortsAsGit(sort, {}, { size: 31 });
    await sortsAsGit(sort, {}, { size: 31, backwards: true });
  });

  it('breaks ties by ascending name, even after a descending key', async () => {
    const names = await listedNames(server, 'sort: "-objecttype", refPrefix: "refs/heads/"');
    expect(names).toEqual(await listedNames(server, 'refPrefix: "refs/heads/"'));
  });

  it('compares folded text first and bytes last when ignoring case', async () => {
    for (const sort of [[], ['-refname'], ['authorname'], ['v:refname']])
      await sortsAsGit(sort, { ignoreCase: true }, { size: 31 });
  });

  it('has one comparison for a key: sizes as numbers, formatted dates as text', async () => {
    for (const key of ['contents:size', 'raw:size']) {
      const sizes = (await values(key)).map(Number);
      expect(sizes).toEqual(sizes.toSorted((a, b) => a - b));
    }
    for (const key of ['creatordate:format:%H', 'creatordate:rfc', 'refname:short']) {
      const texts = (await values(key)).map((text) => Buffer.from(text));
      expect(texts).toEqual(texts.toSorted(Buffer.compare));
    }
  });

  it('puts the suffixes of versionsort.suffix before their release', async () => {
    expect(await listedNames(server, 'sort: "v:refname", refPrefix: "refs/tags/v1."')).toEqual(
      ['09', '0.0', '9', '10-rc1', '10-beta2', '10'].map((version) => `refs/tags/v1.${version}`),
    );
  });

  it('orders random versions as Git does', async () => {
    const tagged = TestRepository.create();
    const oid = tagged.commit('One');
    const pieces = fc.array(fc.constantFrom('0', '00', '1', '9', '10', '.x', '-', 'a', '-rc', '-rc1', '-pre'), {
      maxLength: 5,
    });
    const names = new Set(fc.sample(pieces, 400).map((parts) => `refs/tags/v${parts.join('')}`));
    writeFile(tagged.gitPath('packed-refs'), [...names].map((name) => `${oid} ${name}\n`).join(''));
    await expectListingAsGit(await startServer(tagged.path), tagged, { sort: ['v:refname'] }, { size: 50 });
  });
});

describe('orderBy', () => {
  it.each([
    ['ALPHABETICAL', 'refname'],
    ['VERSION', 'version:refname'],
    ['CREATOR_DATE', 'creatordate'],
    ['AUTHOR_DATE', 'authordate'],
    ['OBJECT_SIZE', 'objectsize'],
  ])('%s is %s', async (field, key) => {
    const order = `orderBy: { field: ${field}, direction: DESC, thenBy: { field: VERSION, direction: DESC } }`;
    expect(await listedNames(server, order)).toEqual(await listedNames(server, `sort: ["-${key}", "-v:refname"]`));
  });

  it('TAG_COMMIT_DATE is the date of the commit that a tag or a branch peels to, else 0', async () => {
    const times = gitListing(repository, { template: '%(committerdate:unix)%(*committerdate:unix)' }).split('\n');
    const expected = (await listedNames(server)).map((name, index) => ({ name, time: Number(times[index]) }));
    expect(await listedNames(server, 'orderBy: { field: TAG_COMMIT_DATE, direction: DESC }')).toEqual(
      expected.sort((a, b) => b.time - a.time).map(({ name }) => name),
    );
  });
});

describe('cursors', () => {
  const endCursor = async (args) =>
    (await server.repository(`refs(first: 5, ${args}) { ${PAGE_INFO} }`)).refs.pageInfo.endCursor;

  it('are refused in another order', async () => {
    const orders = [
      '',
      'direction: DESC',
      'sort: "creatordate"',
      'sort: "-creatordate"',
      'filter: { ignoreCase: true }',
    ];
    for (const order of orders) {
      const cursor = await endCursor(order);
      for (const other of orders.filter((candidate) => candidate !== order)) {
        const failure = await server.failure(`refs(${other}, after: "${cursor}") { nodes { name } }`);
        expect(failure.code).toBe('INVALID_CURSOR');
      }
    }
  });

  it('work on another server, and stay short for a long key', async () => {
    const { refs } = await server.repository(
      'refs(sort: "contents", first: 500) { edges { cursor node { qualifiedName } } }',
    );
    const place = refs.edges.findIndex(({ node }) => node.qualifiedName === 'refs/odd/commit/21');
    const { cursor } = refs.edges[place];
    expect(cursor.length).toBeLessThan(200);
    expect(await listedNames(await startServer(repository.path), `sort: "contents", after: "${cursor}"`)).toEqual(
      refs.edges.slice(place + 1).map(({ node }) => node.qualifiedName),
    );
  });

  it('neither skip nor repeat an unchanged ref while others are created, moved and deleted', async () => {
    const changing = randomHistory(5, { size: 16 });
    const client = await startServer(changing.path);
    const unchanged = new Set(await listedNames(client));
    const order = fc.constantFrom('[]', '"-refname"', '"-creatordate"', '"v:refname"', '["objecttype", "-subject"]');
    const change = fc.record({ name: fc.nat(20), commit: fc.option(fc.nat(15), { freq: 3 }) });
    const steps = fc.array(fc.record({ changes: fc.array(change, { maxLength: 4 }), packs: fc.boolean() }), {
      minLength: 1,
    });

    const apply = ({ changes, packs }) => {
      for (const { name, commit } of changes) {
        const ref = `refs/heads/c${name}x`;
        if (commit === null) changing.git(`update-ref -d ${ref}`);
        else writeFile(changing.gitPath(ref), `${changing.oids[commit]}\n`);
      }
      if (packs) changing.git('pack-refs --all');
    };
    const pagesThrough = async (sort, backwards, script) => {
      const expected = (await listedNames(client, `sort: ${sort}`)).filter((name) => unchanged.has(name));
      const seen = [];
      for (let cursor = null, hasMore = true, step = 0; hasMore; step++) {
        const page = `${backwards ? 'last' : 'first'}: 6, ${backwards ? 'before' : 'after'}: ${JSON.stringify(cursor)}`;
        const { refs } = await client.repository(
          `refs(sort: ${sort}, ${page}) { nodes { qualifiedName } ${PAGE_INFO} }`,
        );
        seen[backwards ? 'unshift' : 'push'](...refs.nodes.map(({ qualifiedName }) => qualifiedName));
        hasMore = refs.pageInfo[backwards ? 'hasPreviousPage' : 'hasNextPage'];
        cursor = refs.pageInfo[backwards ? 'startCursor' : 'endCursor'];
        apply(script[step % script.length]);
      }
      expect(seen.filter((name) => unchanged.has(name))).toEqual(expected);
    };
    await fc.assert(fc.asyncProperty(order, fc.boolean(), steps, pagesThrough), { numRuns: 12 });
  });
});

describe('a sorted order', () => {
  it('reads each distinct object once, and none for later pages', async () => {
    await filesSettled();
    const fresh = await startServer(repository.path);
    const { refs } = await fresh.repository(`refs(sort: ["-creatordate", "subject"], first: 5) { ${PAGE_INFO} }`);
    const objects = new Set(repository.lines('for-each-ref --format=%(objectname)'));
    expect(fresh.counters.contentReads + fresh.counters.headerReads).toBeLessThanOrEqual(objects.size);
    const before = { ...fresh.counters };
    await listedNames(fresh, `sort: ["-creatordate", "subject"], after: "${refs.pageInfo.endCursor}"`);
    expect(fresh.counters).toEqual(before);
  });

  it('of many objects is right, and reads only the new ones after a change', async () => {
    const large = randomHistory(7, { size: 1100, skew: 5000 });
    const client = await startServer(large.path);
    const sort = ['-creatordate', 'numparent'];
    await filesSettled();
    await expectListingAsGit(client, large, { sort });
    await expectListingAsGit(client, large, { sort: ['*authordate'] });
    large.git('tag -a -m New new c5');
    large.git('update-ref -d refs/heads/c0');
    const { contentReads } = client.counters;
    await expectListingAsGit(client, large, { sort });
    expect(client.counters.contentReads - contentReads).toBe(1);
  });

  it('is not needed by name order, which reads no object', async () => {
    const fresh = await startServer(repository.path);
    await listedNames(fresh, 'sort: ["-refname", "creatordate"]');
    expect(fresh.counters).toMatchObject({ headerReads: 0, contentReads: 0 });
  });

  it.each([
    ['a moved ref', '-creatordate', 'update-ref refs/heads/c0 main'],
    ['the target of a symbolic ref', '-creatordate', 'update-ref refs/remotes/origin/main c16'],
    ['HEAD', '-HEAD', 'symbolic-ref HEAD refs/heads/c4'],
    ['a tag that makes a name ambiguous', 'refname:short', 'tag c4'],
    ['a moved upstream', 'upstream:trackshort', 'update-ref refs/remotes/origin/c15 c0'],
    ['the config', 'upstream', 'config branch.c3.merge refs/heads/a'],
  ])('follows %s', async (_, key, command) => {
    const copy = repository.copy();
    copy.git('symbolic-ref refs/heads/remote refs/remotes/origin/main');
    await filesSettled();
    const client = await startServer(copy.path);
    const request = { sort: [key], filter: { patterns: ['refs/heads'] } };
    const before = gitListing(copy, request);
    await expectListingAsGit(client, copy, request);
    copy.git(command);
    await filesSettled();
    expect(gitListing(copy, request)).not.toBe(before);
    await expectListingAsGit(client, copy, request);
  });
});

describe('large sorts', () => {
  const COUNT = 55_000;
  let view;

  beforeAll(async () => {
    const large = TestRepository.create();
    const oid = large.commit('One');
    const lines = Array.from({ length: COUNT }, (_, index) => `${oid} refs/pull/${100_000 + index}\n`);
    writeFile(large.gitPath('packed-refs'), `# pack-refs with: peeled fully-peeled sorted \n${lines.join('')}`);
    await filesSettled();
    view = openRepository(large.path);
  });

  /** With a pacer that is always due, `onPause` is called at every chance to take turns. */
  async function firstByDate(criteria, onPause = () => undefined) {
    const pacer = Object.assign(new Pacer(), { isDue: () => true, pause: async () => onPause() });
    const selection = await RefSelection.open({ view, pacer, maxBytes: 1024 }, criteria);
    const listing = await listRefs(selection, [parseSortKey('-creatordate')]);
    for await (const [ref] of listing.scan({ reverse: false, batchSize: 1 })) return ref.name;
  }

  it('take turns, and each gets its answer when several run at once', async () => {
    let pauses = 0;
    const names = await Promise.all([
      firstByDate({ startAfter: 'refs/pull/100000' }, () => pauses++),
      firstByDate({ startAfter: 'refs/pull/100001' }),
      firstByDate({ startAfter: 'refs/pull/100001' }),
    ]);
    expect(names).toEqual(['refs/pull/100001', 'refs/pull/100002', 'refs/pull/100002']);
    expect(pauses).toBeGreaterThan(COUNT / 2000);
  });

  it('go on for the others when the request that began one is cancelled', async () => {
    const criteria = { startAfter: 'refs/pull/100002' };
    let scanned = 0;
    const counting = { ...criteria, nameTest: { key: 'all', keeps: () => ++scanned > 0 } };
    const cancelled = firstByDate(counting, () => {
      if (scanned > COUNT - 2000) throw new Error('Cancelled');
    });
    const other = firstByDate({ ...criteria, nameTest: { key: 'all', keeps: () => true } });
    await expect(cancelled).rejects.toThrow('Cancelled');
    expect(await other).toBe('refs/pull/100003');
  });
});
