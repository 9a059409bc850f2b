import { isDeepStrictEqual } from 'node:util';
import { expect, test } from 'vitest';
import { hashObject } from '../../../src/git/hash/hash.js';
import { gitIsAtLeast, TestRepository } from '../../support/git.js';
import { openRepository } from '../../support/open.js';
import { seededRandom } from '../../support/random-history.js';
import { CrowdedEdits } from './crowded-edits.js';
import { Commits, gitMerges, ourMerge } from './histories.js';
import { RandomEdits } from './random-edits.js';

const RUNS = Math.ceil(Number(process.env.FUZZ_RUNS ?? 240) / 4);
const SEED = Number(process.env.TEST_SEED ?? 1);
/** Git gives these no stages, or moves the files to other names. */
const KINDS_WITH_OTHER_PATHS = ['file/directory', 'distinct types', 'implicit dir rename', 'directory rename split'];

/** Each makes a history, and returns the two commits to merge. */
const HISTORIES = {
  lines(edits, commits) {
    const variety = edits.pick([0, 0, 2, 3, 6, 20]);
    const base = edits.text(edits.pick([0, 1, 3, 10, 30, 30, 60, 300]), variety);
    const shared = edits.random(3) === 0 ? edits.editText(base, 2, variety) : base;
    const root = commits.add({ f: base });
    return [0, 1].map(() => commits.add({ f: edits.editText(shared, 1 + edits.random(4), variety) }, root));
  },

  trees(edits, commits) {
    const base = edits.tree();
    const shared = edits.random(4) === 0 ? edits.editTree(base) : base;
    const root = commits.add(base);
    return [0, 1].map(() => commits.add(edits.editTree(shared), root));
  },

  /** Each commit of a generation merges the whole one before, and takes files from any of its parents. */
  crossings(edits, commits) {
    const files = edits.tree();
    let generation = [{ files, number: commits.add(files) }];
    const child = (parents) => {
      const start = { ...edits.pick(parents).files };
      for (const [path, file] of parents.flatMap((parent) => Object.entries(parent.files))) {
        if (path in start && edits.random(3) === 0) start[path] = file;
      }
      const files = edits.editTree(start, edits.random(3));
      return { files, number: commits.add(files, ...parents.map(({ number }) => number)) };
    };
    for (const width of [...Array.from({ length: 1 + edits.random(2) }, () => 2 + edits.random(2)), 2]) {
      generation = Array.from({ length: width }, () =>
        child(generation.filter((_, index) => index < 2 || edits.random(4) > 0)),
      );
    }
    return generation.map(({ number }) => number);
  },
};

test.each(
  [
    ['lines', {}],
    ['lines', { 'merge.conflictStyle': 'diff3' }],
    ['lines', { 'merge.conflictStyle': 'zdiff3' }],
    ['lines', { 'merge.default': 'union' }],
    ['trees', {}],
    ['trees', { 'merge.directoryRenames': 'false', 'merge.renameLimit': '1' }, 'sha256'],
    ['crowded trees', {}],
    ['crowded trees', { 'merge.directoryRenames': 'true' }],
    ['crossings', { 'merge.conflictStyle': 'diff3' }],
    ['crowded crossings', {}],
  ].map(([name, config, hash = 'sha1'], index) => [name, config, hash, index]),
)('random %s merge as in Git, with %j and %s', async (name, config, hash, index) => {
  const kind = name.split(' ').at(-1);
  const repository = TestRepository.create({ bare: true, init: [`--object-format=${hash}`] });
  for (const setting of Object.entries(config)) repository.git(['config', ...setting]);
  const edits = new (name === kind ? RandomEdits : CrowdedEdits)(seededRandom(SEED * 100 + index));
  const commits = new Commits(repository);
  const numbers = Array.from({ length: RUNS }, () => HISTORIES[kind](edits, commits));
  const oids = commits.write();
  const pairs = numbers.map((pair) => pair.map((number) => oids[number]));
  const answers = gitMerges(repository, pairs);
  const view = openRepository(repository.path);

  let clean = 0;
  const cautious = [];
  const describedOtherwise = new Set();
  const marked = [];
  for (const [place, pair] of pairs.entries()) {
    const wanted = answers[place];
    const { tree, conflicts } = await ourMerge(view, ...pair);
    const where = `git merge-tree ${pair.join(' ')}`;
    if (tree && wanted) {
      expect.soft([wanted.isClean, wanted.tree], where).toEqual([true, tree]);
      clean++;
    } else if (!wanted || wanted.isClean) {
      cautious.push(where);
    } else if (!wanted.kinds.some((kind) => KINDS_WITH_OTHER_PATHS.includes(kind))) {
      const stages = new Map(conflicts.map(({ path, oids }) => [path, oids]));
      const isAlike =
        isDeepStrictEqual(stages, wanted.stages) && conflicts.every(({ kind }) => wanted.kinds.includes(kind));
      if (!isAlike) describedOtherwise.add(where);
      for (const { path, text } of conflicts) if (text) marked.push({ where, name: `${wanted.tree}:${path}`, text });
    }
  }
  const input = marked.map(({ name }) => `${name}\n`).join('');
  for (const [place, oid] of repository.lines('cat-file --batch-check=%(objectname)', { input }).entries()) {
    const { where, text } = marked[place];
    if (hashObject(view.hash, 'blob', Buffer.from(text, 'latin1')) !== oid) describedOtherwise.add(where);
  }

  // Lines must agree exactly, but an old Git's histogram diff matches fewer of them. In trees, docs/merges.md lists the
  // rare cases that are conflicts only here.
  const allowed = kind === 'lines' && gitIsAtLeast(2, 55) ? 0 : 1 + Math.ceil(RUNS / 50);
  expect(clean).toBeGreaterThan(RUNS / 10);
  expect(cautious.length, cautious.join('\n')).toBeLessThanOrEqual(allowed);
  expect(describedOtherwise.size, [...describedOtherwise].join('\n')).toBeLessThanOrEqual(2 * allowed);
});
