import { describe, expect, test } from 'vitest';
import { PathKey } from '../../../src/git/odb/commit-graph/changed-paths.js';
import { aheadBehind } from '../../../src/git/graph/ahead-behind.js';
import { findBranchBase } from '../../../src/git/graph/branch-base.js';
import { commitTable } from '../../../src/git/graph/commit-table.js';
import { describeCommit } from '../../../src/git/graph/describe.js';
import { mergeBases } from '../../../src/git/graph/merge-bases.js';
import { ReachabilityFilter } from '../../../src/git/graph/reachability.js';
import { encodeUtf8 } from '../../../src/git/text/bytes.js';
import { Pacer } from '../../../src/git/runtime/pacer.js';
import { gitIsAtLeast } from '../../support/git.js';
import { openRepository } from '../../support/open.js';
import { RANDOM_PATHS, randomHistory } from '../../support/random-history.js';

const WRITE = ['commit-graph', 'write', '--changed-paths'];
const layer = (git, index, ...config) =>
  git.git([...config, ...WRITE, '--split=no-merge', '--stdin-commits'], { input: git.oids[index] });

const GRAPHS = {
  'no graph': () => undefined,
  'one graph file': (git) => git.git([...WRITE, '--reachable']),
  'a chain that lacks the newest commits': (git) => [15, 30, 45].forEach((index) => layer(git, index)),
  'a chain whose top has only levels': (git) => [
    layer(git, 20),
    layer(git, 50, '-c', 'commitGraph.generationVersion=1'),
  ],
};

describe.each(Object.keys(GRAPHS).flatMap((name) => [0, 5000].map((skew) => [name, skew])))(
  'with %s and clocks off by %d seconds',
  (name, skew) => {
    const git = randomHistory(name.length + skew, { skew });
    GRAPHS[name](git);
    const { oids, ancestors, parentsOf, random } = git;
    const pacer = new Pacer();
    const pick = () => random(oids.length);
    const open = () => openRepository(git.path);

    test('contains, merged and their negations keep the right commits', async () => {
      for (let round = 0, view = open(); round < 20; round++, view = round % 4 ? view : open()) {
        const lists = Array.from({ length: 4 }, () => Array.from({ length: Math.max(0, random(4) - 1) }, pick));
        const [contains, noContains, merged, noMerged] = lists.map((list) => list.map((index) => oids[index]));
        const filter = await ReachabilityFilter.create(view, { contains, noContains, merged, noMerged }, pacer);
        const expected = oids.map((_, index) => {
          const [above, below] = [(other) => ancestors[index].has(other), (other) => ancestors[other].has(index)];
          const isWanted = (!contains.length || lists[0].some(above)) && (!merged.length || lists[2].some(below));
          return isWanted && !lists[1].some(above) && !lists[3].some(below);
        });
        expect(await filter.keepsEach(oids.toReversed(), pacer)).toEqual(expected.toReversed());
      }
    });

    test('ahead and behind count the commits that only one side reaches', async () => {
      const only = (one, other) => [...ancestors[one]].filter((index) => !ancestors[other].has(index)).length;
      for (const count of [1, 1, 1, 1, 2, 31, 32, 33, 60]) {
        const [base, start] = [pick(), pick()];
        const tips = Array.from({ length: count }, (_, index) => (start + index) % oids.length);
        const tipOids = tips.map((tip) => oids[tip]);
        expect(await aheadBehind(open(), oids[base], tipOids, pacer)).toEqual(
          tips.map((tip) => ({ ahead: only(tip, base), behind: only(base, tip) })),
        );
      }
    });

    test("merge bases are Git's", async () => {
      for (let round = 0; round < 20; round++) {
        const [one, other] = [oids[pick()], oids[pick()]];
        const expected =
          git
            .run(['-c', 'core.commitGraph=false', 'merge-base', '--all', one, other])
            .stdout.toString()
            .match(/\w+/g) ?? [];
        expect(await mergeBases(open(), one, other, pacer)).toEqual(expected);
      }
    });

    test('the base of a branch is the first candidate that meets its first parents soonest', async () => {
      const chainOf = (index) => (index === undefined ? [] : [index, ...chainOf(parentsOf[index][0])]);
      for (let round = 0; round < 20; round++) {
        const [tip, candidates] = [pick(), [pick(), pick(), pick(), pick()]];
        const meeting = chainOf(tip).find((index) => candidates.some((other) => chainOf(other).includes(index)));
        const candidateOids = candidates.map((index) => oids[index]);
        expect(await findBranchBase(open(), oids[tip], candidateOids, pacer)).toBe(
          candidates.findIndex((other) => chainOf(other).includes(meeting)),
        );
      }
    });

    // Git 2.48 changed where the search for tags stops, which shows when dates are equal or wrong.
    test.runIf(gitIsAtLeast(2, 48) || skew === 0).each([
      [{}, []],
      [{ tags: true }, ['--tags']],
      [
        { tags: true, match: ['*1*'], exclude: ['v*'], abbrev: 9 },
        ['--tags', '--match=*1*', '--exclude=v*', '--abbrev=9'],
      ],
    ])("describe with %j is Git's", async (options, args) => {
      const view = open();
      const expected = git.lines(['describe', '--always', ...args, ...oids]);
      for (const [index, oid] of oids.entries()) {
        const description = await describeCommit(view, oid, options, pacer);
        expect(description).toBe(oid.startsWith(expected[index]) ? undefined : expected[index]);
      }
    });

    test.runIf(name !== 'no graph')('changed-path filters rule out unchanged paths, and no changed one', () => {
      const table = commitTable(open());
      for (const path of RANDOM_PATHS) {
        const log = [
          'log',
          '--all',
          '--full-history',
          '--diff-merges=first-parent',
          '--format=%x00%H',
          '--raw',
          '--',
          path,
        ];
        const entries = git.git(log).split('\0');
        const changing = entries.filter((entry) => entry.includes('\t')).map((entry) => entry.split('\n')[0]);
        const passed = oids.filter((oid) => table.mayHaveChanged(table.idOf(oid), new PathKey(encodeUtf8(path))));
        expect(passed).toEqual(expect.arrayContaining(changing));
        expect(passed.length).toBeLessThan(oids.length);
      }
    });
  },
);
