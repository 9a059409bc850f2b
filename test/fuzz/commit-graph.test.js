import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { lastCommits } from '../../src/git/history/last-commits.js';
import { listHistory } from '../../src/git/history/list-history.js';
import { Commit } from '../../src/git/objects/commit.js';
import { verifyGraph } from '../../src/git/odb/commit-graph/verify-graph.js';
import { Verification } from '../../src/git/odb/verify/verification.js';
import { aheadBehind } from '../../src/git/graph/ahead-behind.js';
import { CommitOutline } from '../../src/git/graph/commit-outline.js';
import { describeCommit } from '../../src/git/graph/describe.js';
import { mergeBases } from '../../src/git/graph/merge-bases.js';
import { ReachabilityFilter } from '../../src/git/graph/reachability.js';
import { GitError, valueOrFailure } from '../../src/git/runtime/errors.js';
import { SHA1 } from '../../src/git/hash/hash.js';
import { Pacer } from '../../src/git/runtime/pacer.js';
import { writeFile } from '../support/git.js';
import { collectItems } from '../support/listings.js';
import { mutationsOf, runs, valueOrDamage } from '../support/mutations.js';
import { withRepository } from '../support/open.js';
import { withTrailer } from '../support/packs.js';
import { randomHistory } from '../support/random-history.js';

const pacer = new Pacer();
const single = randomHistory(2, { size: 30, skew: 1000 });
const { oids } = single;
const [head, base] = [oids[29], oids[18]];
const chain = single.copy();
single.git('commit-graph write --reachable --changed-paths');
for (const input of [base, head])
  chain.git('commit-graph write --split=no-merge --stdin-commits --changed-paths', { input });

const chainPath = chain.gitPath('objects/info/commit-graphs/commit-graph-chain');
const layerPaths = readFileSync(chainPath, 'utf8')
  .match(/\w+/g)
  .map((checksum) => chain.gitPath(`objects/info/commit-graphs/graph-${checksum}.graph`));
const singlePath = single.gitPath('objects/info/commit-graph');

async function answersOf(view) {
  const history = async (exclude, options) =>
    (await collectItems(listHistory(view, { head, exclude }, options, pacer))).map(({ oid }) => oid);
  const walks = [
    () => history([], { path: 'dir' }),
    () => history([base], {}),
    () => lastCommits(view, head, ['dir/c.txt', 'dir/d.txt', 'dir/sub', 'a.txt'], pacer),
    () => aheadBehind(view, base, oids, pacer),
    () => mergeBases(view, oids[27], oids[28], pacer),
    () => describeCommit(view, head, { tags: true }, pacer),
    async () =>
      (await ReachabilityFilter.create(view, { contains: [oids[5]], merged: [head] }, pacer)).keepsEach(oids, pacer),
  ];
  const answers = [];
  for (const walk of walks) answers.push(await valueOrDamage(walk, ['CORRUPT_DATA', 'MISSING_OBJECT']));
  const verification = new Verification();
  await verifyGraph(view.odb, view.odb.local, verification, pacer);
  return { answers, isSound: verification.ok };
}

const sound = await withRepository(single.path, answersOf);

async function fuzz(repository, path, encode, check) {
  const bytes = readFileSync(path);
  const property = fc.asyncProperty(mutationsOf(bytes), async (mutated) => {
    fc.pre(!mutated.equals(bytes));
    writeFile(path, encode(mutated));
    check(await withRepository(repository.path, answersOf));
  });
  await fc.assert(property, runs(30)).finally(() => writeFile(path, bytes));
}

test.each([
  ['single file', single, singlePath],
  ['base layer', chain, layerPaths[0]],
  ['top layer', chain, layerPaths[1]],
])('a damaged %s changes no answer, and verify reports it', (_, repository, path) =>
  fuzz(repository, path, Buffer.from, (found) => expect(found).toEqual({ answers: sound.answers, isSound: false })),
);

test('a damaged list of layers changes no answer', () =>
  fuzz(chain, chainPath, Buffer.from, ({ answers }) => expect(answers).toEqual(sound.answers)));

test('damage behind a fitting checksum ends every walk, and changes none without a path if verify finds nothing', () =>
  fuzz(single, singlePath, withTrailer, ({ answers, isSound }) => {
    const withoutPaths = (all) => all.filter((_, index) => index !== 0 && index !== 2);
    if (isSound) expect(withoutPaths(answers)).toEqual(withoutPaths(sound.answers));
  }));

test('the quick reading of a commit agrees with the full parser on any bytes', () => {
  const merge = oids[single.parentsOf.findIndex((parents) => parents.length > 2)];
  const read = (fill) => {
    const outline = new CommitOutline(SHA1);
    const failure = valueOrFailure(() => fill(outline));
    const { names, parentCount, time } = outline;
    return failure instanceof GitError ? failure.message : [names.slice(0, 20 * (parentCount + 1)), time];
  };
  const property = fc.property(mutationsOf(single.bytes(['cat-file', 'commit', merge])), (content) => {
    expect(read((outline) => outline.takeContent(merge, content, undefined))).toEqual(
      read((outline) => outline.takeParsed(new Commit(merge, content, SHA1))),
    );
  });
  fc.assert(property, runs(1000));
});
