import fc from 'fast-check';
import { expect, it } from 'vitest';
import { expectListingAsGit, gitListing, servedListing } from '../../support/for-each-ref.js';
import { gitIsAtLeast, TestRepository, writeFile } from '../../support/git.js';
import { oddRefs } from '../../support/odd-refs.js';
import { startServer } from '../../support/server.js';
import { ATOMS, since, SORTABLE_ATOMS } from './atom-lists.js';

const numRuns = Number(process.env.FUZZ_RUNS ?? 50);

const some = (items, maxLength) => fc.array(fc.constantFrom(...items), { minLength: 1, maxLength });
const rarely = (arbitrary) => fc.oneof({ arbitrary: fc.constant(undefined), weight: 4 }, { arbitrary, weight: 1 });

const PATTERNS = [
  ...['refs/heads', 'refs/heads/', 'refs/hea', 'refs/tags', 'refs/odd/tag', 'refs/heads/fix', 'refs/heads/dup', 'refs'],
  ...[
    'refs/*/dup',
    'refs/heads/c1*',
    'refs/**/1?',
    'refs/*',
    'refs/tags/[vV]1.[!0]*',
    '**/main',
    'refs/HEADS/*',
    'HEAD',
  ],
];
const REVISIONS = ['main', 'c2', 'c7', 'c13', 'c20', 'refs/odd/tag/2', 'origin/main', 'HEAD~1'];

const key = fc
  .tuple(
    fc.constantFrom('', '-'),
    fc.constantFrom('', '', '', 'v:', 'version:'),
    fc.constantFrom(...SORTABLE_ATOMS, 'raw'),
  )
  // Git compares versions of binary text only up to the first NUL.
  .map(([minus, version, atom]) => minus + (atom === 'raw' ? '' : version) + atom);

const filter = fc.record({
  patterns: fc.option(some(PATTERNS, 3), { nil: undefined, freq: 2 }),
  ignoreCase: rarely(fc.constant(true)),
  pointsAt: rarely(rarely(some([...REVISIONS, 'refs/odd/blob', 'main^{tree}'], 3))),
  ...Object.fromEntries(
    ['contains', 'noContains', 'merged', 'noMerged'].map((name) => [name, rarely(some(REVISIONS, 2))]),
  ),
  ...Object.fromEntries(
    since(55, [
      ['exclude', rarely(some(PATTERNS, 2))],
      ['includeRootRefs', rarely(fc.constant(true))],
    ]),
  ),
});

const request = fc.record({
  filter,
  sort: fc.array(fc.oneof(key, fc.constantFrom('refname', '-refname', 'v:refname', '-creatordate')), { maxLength: 3 }),
  template: some(ATOMS, 3).map((atoms) => ['refname', ...atoms].map((atom) => `%(${atom})`).join(' ')),
  quote: rarely(fc.constantFrom('SHELL', 'PERL', 'PYTHON', 'TCL')),
});

const paging = fc.record({ size: fc.constantFrom(23, 60, 1000), backwards: fc.boolean() });

it('answers random filters, sorts and formats as Git does, paged either way', async () => {
  const repository = oddRefs(Number(process.env.TEST_SEED ?? 2));
  const server = await startServer(repository.path);
  await fc.assert(
    fc.asyncProperty(request, paging, (asked, pages) => expectListingAsGit(server, repository, asked, pages)),
    { numRuns },
  );
});

it.runIf(gitIsAtLeast(2, 47))('chooses the same base as Git among random refs', async () => {
  const repository = oddRefs(Number(process.env.TEST_SEED ?? 3), { size: 40 });
  const server = await startServer(repository.path);
  const branch = fc.nat(39).map((index) => `refs/heads/c${index}`);
  await fc.assert(
    fc.asyncProperty(branch, fc.array(branch, { minLength: 1, maxLength: 6 }), async (tip, patterns) => {
      const asked = { filter: { patterns }, template: `%(refname) %(is-base:${tip})` };
      expect(await servedListing(server, asked)).toBe(gitListing(repository, asked));
    }),
    { numRuns: numRuns / 2 },
  );
});

it('matches random globs as Git does, also one with more states than are kept', async () => {
  const repository = TestRepository.create();
  const oid = repository.commit('One');
  const text = (pieces, maxLength) => some(pieces, maxLength).map((parts) => parts.join(''));
  const names = new Set([
    ...fc.sample(text(['a', 'b', 'B', '1', 'a/b', '-'], 6), 200),
    ...Array.from({ length: 600 }, (_, index) => (index * 7919).toString(2)),
  ]);
  writeFile(repository.gitPath('packed-refs'), [...names].map((name) => `${oid} refs/x/${name}z\n`).join(''));
  const server = await startServer(repository.path);
  const asGit = (glob, ignoreCase) =>
    expectListingAsGit(server, repository, { filter: { patterns: [`refs/x/${glob}`], ignoreCase } });
  await asGit('*1??????????z', false);
  const glob = text(['a', 'b', '/', '*', '*', '**', '**/', '?', '[ab]', '[!a]', '[[:digit:]]', '\\a', '[', '*z'], 5);
  await fc.assert(fc.asyncProperty(glob, fc.boolean(), asGit), { numRuns });
});
