import { describe, expect, test } from 'vitest';
import { lastCommits } from '../../../src/git/history/last-commits.js';
import { listHistory } from '../../../src/git/history/list-history.js';
import { encodeUtf8 } from '../../../src/git/text/bytes.js';
import { countItems } from '../../../src/git/lists/listing.js';
import { Pacer } from '../../../src/git/runtime/pacer.js';
import { Resources } from '../../../src/git/runtime/resources.js';
import { openRepository } from '../../support/open.js';
import { RANDOM_PATHS, randomHistory } from '../../support/random-history.js';
import { collectItems } from '../../support/listings.js';

const SEEDS = Array.from({ length: Number(process.env.HISTORY_SEEDS ?? 4) }, (_, seed) => seed);
const PATHSPECS = [...RANDOM_PATHS, 'dir', 'dir/', 'dir/sub', 'a.txt/', '*.txt', 'dir/*.txt', '.', ':!dir', 'absent'];

function argumentsOf({ head, exclude }, { path, follow, firstParent, emails = [], since, until }) {
  return [
    ...(follow ? ['log', '--format=%H', '--follow'] : ['rev-list']),
    ...(firstParent ? ['--first-parent'] : []),
    ...emails.map((email) => `--author=<${email}>`),
    ...(since ? [`--max-age=${since}`] : []),
    ...(until ? [`--min-age=${until}`] : []),
    head,
    ...exclude.map((oid) => `^${oid}`),
    ...(path ? ['--', path] : []),
  ];
}

describe.each(SEEDS)('random history %d', (seed) => {
  const skew = seed % 2 === 0 ? 0 : 2000;
  const git = randomHistory(seed, { skew });
  if (seed % 4 >= 2) git.git('commit-graph write --changed-paths --stdin-commits', { input: git.oids[50] });
  const { oids, ancestors, random } = git;
  const pacer = new Pacer();
  const view = openRepository(git.path);
  const oneOf = (items) => items[random(items.length)];
  const sometimes = (value) => (random(4) === 0 ? value : undefined);
  const list = (range, options, from = view) =>
    listHistory(from, range, { ...options, path: options.path && encodeUtf8(options.path) }, pacer);
  const oidsOf = async (listing) => (await collectItems(listing)).map(({ oid }) => oid);

  function randomQuery() {
    // Git ends the walk of a range by a guess that wrong clocks defeat, so it is the oracle only without them.
    const exclude = skew === 0 && random(2) === 0 ? Array.from({ length: 1 + random(2) }, () => oids[random(45)]) : [];
    const path = random(4) === 0 ? undefined : oneOf(PATHSPECS);
    const options = {
      path,
      follow: RANDOM_PATHS.includes(path) && random(3) === 0,
      firstParent: sometimes(true),
      emails: sometimes(['author0@example.com', 'author2@example.com']),
      since: sometimes(1_600_000_000 + 100 * random(30)),
      until: sometimes(1_600_003_000 + 100 * random(30)),
    };
    return [{ head: oids[30 + random(30)], exclude }, options];
  }

  test("any mix of options gives Git's commits in Git's order", async () => {
    for (let round = 0; round < 50; round++) {
      const [range, options] = randomQuery();
      const expected = git.lines(argumentsOf(range, options));
      const command = argumentsOf(range, options).join(' ');
      expect(await countItems(list(range, options)), command).toBe(expected.length);
      expect(await oidsOf(list(range, options)), command).toEqual(expected);
    }
  });

  test('a server that has never seen the walk goes on from any position', async () => {
    for (let round = 0; round < 20; round++) {
      const [range, options] = randomQuery();
      const listing = list(range, options);
      const items = await collectItems(listing);
      for (let index = random(4), after; index < items.length; index += 1 + random(12)) {
        view.release();
        const rest = [];
        after = listing.positionOf(items[index]);
        for await (const batch of list(range, options).scan({ after, reverse: false, batchSize: 5 }))
          rest.push(...batch);
        expect(rest.map(({ oid }) => oid)).toEqual(items.slice(index + 1).map(({ oid }) => oid));
      }
    }
  });

  test('with no room to cache anything, the answers are the same', async () => {
    const cramped = openRepository(git.path, { resources: new Resources(1) });
    for (let round = 0; round < 5; round++) {
      const query = randomQuery();
      expect(await oidsOf(list(...query, cramped))).toEqual(await oidsOf(list(...query)));
    }
  });

  test('a range holds exactly the commits that the excluded ones do not reach', async () => {
    for (let round = 0; round < 100; round++) {
      view.release();
      const [head, ...excluded] = Array.from({ length: 2 + random(2) }, () => random(oids.length));
      const expected = [...ancestors[head]].filter((index) => !excluded.some((other) => ancestors[other].has(index)));
      const listing = list({ head: oids[head], exclude: excluded.map((index) => oids[index]) }, {});
      expect((await oidsOf(listing)).sort()).toEqual(expected.map((index) => oids[index]).sort());
      expect(await countItems(listing)).toBe(expected.length);
    }
  });

  test.each(['', 'dir'])("the last commits in the folder %j are Git's", async (folder) => {
    for (const commit of [oids[59], oids[random(59)], oids[random(59)]]) {
      const paths = git
        .git(['ls-tree', '-z', '--name-only', commit, `./${folder}/`])
        .split('\0')
        .slice(0, -1);
      expect(await lastCommits(view, commit, paths.map(encodeUtf8), pacer)).toEqual(
        paths.map((path) => git.git(['rev-list', '-1', commit, '--', path])),
      );
    }
  });

  test('one walk over many folders finds the first commit of each history', async () => {
    const paths = [...RANDOM_PATHS, 'dir', 'dir/sub', 'absent/file', 'a.txt/below', `${'deep/'.repeat(40)}file`];
    for (const head of oids) {
      const expected = [];
      for (const path of paths) expected.push((await oidsOf(list({ head, exclude: [] }, { path })))[0]);
      expect(await lastCommits(view, head, paths.map(encodeUtf8), pacer)).toEqual(expected);
    }
  });
});
