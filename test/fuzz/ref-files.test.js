import { readFileSync } from 'node:fs';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { isValidRefName } from '../../src/git/refs/ref-name.js';
import { GitError } from '../../src/git/runtime/errors.js';
import { EVERY_NAME } from '../../src/git/text/name-range.js';
import { writeFile } from '../support/git.js';
import { mutationsOf, runs, valueOrDamage } from '../support/mutations.js';
import { withRepository } from '../support/open.js';
import { filesOf, packedRepository, unpackFixture } from '../support/storage.js';

/** A scan that went round in circles would pass any number. */
const MOST_REFS = 5000;

function bounded(items) {
  const taken = [];
  for (const item of items) if (taken.push(item) > MOST_REFS) throw new Error('The scan does not end.');
  return taken;
}

async function fuzzRefFile(repository, path) {
  const property = fc.asyncProperty(mutationsOf(readFileSync(path)), async (mutated) => {
    writeFile(path, mutated);
    const check = async ({ refs, hash }) => {
      for (const reverse of [false, true]) {
        const runsOfRefs = await valueOrDamage(() => bounded(refs.scanRuns(EVERY_NAME, reverse)));
        if (runsOfRefs instanceof GitError) continue;
        const isSound = ({ name, oid }) =>
          isValidRefName(name) && oid.length === hash.hexLength && /^[0-9a-f]+$/.test(oid);
        expect(runsOfRefs.flat().filter((ref) => !isSound(ref))).toEqual([]);
      }
      for (const name of ['main', 'v1', 'many/150', 'none']) await valueOrDamage(() => refs.resolveShort(name));
      await valueOrDamage(() => bounded(refs.reflog('refs/heads/log')));
    };
    await withRepository(repository.path, check, { hiddenRefs: ['refs/many/hidden'] });
  });
  await fc.assert(property, runs(30));
}

function withRefFiles() {
  const repository = packedRepository(2);
  const names = Array.from({ length: 120 }, (_, index) => `refs/many/${index % 3 ? '' : 'hidden/'}${index}`);
  repository.git('tag -a -m Release v1');
  repository.git('update-ref --stdin', {
    input: names.map((name, index) => `create ${name} ${index % 2 ? 'v1' : 'main'}\n`).join(''),
  });
  repository.git('pack-refs --all');
  for (const target of ['main', 'main~1'])
    repository.git(`update-ref --create-reflog -m Move refs/heads/log ${target}`);
  return repository;
}

test.each(['packed-refs', 'refs/heads/log', 'logs/refs/heads/log', 'HEAD'])(
  'a damaged %s gives sound refs or fails',
  async (name) => {
    const repository = withRefFiles();
    await fuzzRefFile(repository, repository.gitPath(name));
  },
);

test.each([
  ['reftable-sha1', '.ref', 0],
  ['reftable-sha256', '.ref', 0],
  ['reftable-sha1', '.ref', 1],
  ['reftable-sha1', '.ref', -1],
  ['reftable-sha1', '.list', 0],
])('%s with a damaged %s file (%i) gives sound refs or fails', async (fixture, ending, index) => {
  const repository = unpackFixture(fixture);
  await fuzzRefFile(repository, filesOf(repository, ending, 'reftable').at(index));
});
