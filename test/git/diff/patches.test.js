import fc from 'fast-check';
import { expect, test } from 'vitest';
import { temporaryFolder } from '../../support/cleanup.js';
import { editLines, importCommits, latin1, numberedLines, onCommit } from '../../support/file-trees.js';
import { TestRepository } from '../../support/git.js';
import { seededRandom } from '../../support/random-history.js';
import { startServer } from '../../support/server.js';

const NAMES = ['plain', 'with space', 'tab\there', 'new\nline', 'quo"te', 'back\\slash', 'größe', 'a b/c d', 'x b/y'];
const PATHS = [...NAMES, latin1('café'), 'dir/one', 'dir/sub/two', 'trailing ', '-- dashes', 'dev/null'];
const FILE_FIELDS = 'additions deletions isBinary patch bare: patch(context: 0) wide: patch(context: 7)';

const lines = fc.array(
  fc.constantFrom('', 'a', 'b', '\tc', '}', 'é', 'crlf\r', '-- x', '++ y', '\\ z', '@@ -1 +1 @@'),
  {
    maxLength: 30,
    size: 'max',
  },
);
const text = fc.tuple(lines, fc.constantFrom('\n', '\n', '')).map(([some, end]) => some.join('\n') + end);
const file = fc.oneof(
  { weight: 8, arbitrary: fc.tuple(text, fc.constantFrom('100644', '100644', '100755')) },
  fc.tuple(fc.constantFrom('', numberedLines(20), `${numberedLines(19)}more`), fc.constantFrom('100644', '100755')),
  fc.tuple(text.map(latin1)),
  fc.tuple(fc.uint8Array({ maxLength: 200, size: 'max' }).map((bytes) => Buffer.from([0, ...bytes]))),
  fc.tuple(fc.constantFrom('target', 'other', latin1('é')), fc.constant('120000')),
  fc.tuple(fc.constantFrom('1'.repeat(40), '2'.repeat(40)), fc.constant('160000')),
);
const snapshot = fc
  .uniqueArray(fc.tuple(fc.constantFrom(...PATHS), file), { selector: ([path]) => path, maxLength: PATHS.length })
  .map((files) => ({ files: files.map(([path, version]) => [path, ...version]) }));

async function changesOf(server, name) {
  const { object } = await server.repository(
    onCommit('c1', `diff { files(first: 1000) { nodes { ${FILE_FIELDS} } } }`),
    { name },
  );
  return object.diff.files.nodes;
}

/** Applies patches in a repository that has the one tree alone, so that only a patch can give the new blobs. */
function applierAt(source, tree) {
  const target = TestRepository.create();
  const pack = source.bytes(['pack-objects', '--revs', '--stdout'], { input: `${tree}\n` });
  target.git('index-pack --stdin', { input: pack });
  return (patch, ...options) => {
    target.git(`read-tree ${tree}`);
    if (patch !== '') target.git(['apply', '--cached', '--whitespace=nowarn', ...options], { input: patch });
    return target.git('write-tree');
  };
}

test('git apply takes the patches between any two trees, forwards and backwards', async () => {
  const parent = temporaryFolder();
  const server = await startServer(parent);
  let runs = 0;
  const property = fc.asyncProperty(snapshot, snapshot, async (before, after) => {
    const name = `run${runs++}`;
    const repository = importCommits(TestRepository.create({ parent, name, bare: true }), [before, after]);
    const changes = await changesOf(server, name);
    const joined = (field) => changes.map((change) => change[field]).join('');
    const [older, newer] = repository.lines('rev-parse c0^{tree} c1^{tree}');
    const apply = applierAt(repository, older);
    expect(apply(joined('patch'))).toBe(newer);
    expect(apply(joined('bare'), '--unidiff-zero')).toBe(newer);
    // Git loses modes when it reverses its own patches too.
    if (!/^old mode|^(?:new|deleted) file mode (?!100644)/m.test(joined('patch'))) {
      expect(applierAt(repository, newer)(joined('wide'), '-R')).toBe(older);
    }
    expect(
      changes.map(({ isBinary, additions, deletions }) => (isBinary ? '-\t-' : `${additions}\t${deletions}`)),
    ).toEqual(repository.lines('diff -M --numstat c0 c1').map((line) => line.split('\t', 2).join('\t')));
  });
  await fc.assert(property, { numRuns: Number(process.env.FUZZ_RUNS ?? 30), endOnFailure: true });
});

test("patches of text are Git's own, byte for byte, at any context", async () => {
  const random = seededRandom(Number(process.env.TEST_SEED ?? 1));
  const [before, after] = [[], []];
  for (let index = 0; index < 400; index++) {
    let old = [];
    for (let rounds = random(index % 10 === 0 ? 150 : 12); rounds > 0; rounds--) old = editLines(old, random);
    const isMoved = random(10) === 0;
    // Git before 2.44 leaves a last line without a line feed out of the similarity.
    const content = (some) => some.join('\n') + (!isMoved && random(6) === 0 ? '' : '\n');
    const path = `${index}${NAMES[index % NAMES.length]}`;
    if (random(20) > 0) before.push([path, content(old), random(10) === 0 ? '100755' : '100644']);
    if (random(20) > 0) after.push([isMoved ? `moved/${path}` : path, content(editLines(old, random))]);
  }
  before.push(
    ['heading', `function ${'é'.repeat(60)}\n${numberedLines(9, ' ')}`],
    ['kind', 'a\n'],
    ['sub', '1'.repeat(40), '160000'],
  );
  after.push(
    ['heading', `function ${'é'.repeat(60)}\n${numberedLines(8, ' ')}`],
    ['kind', 'a', '120000'],
    ['sub', '2'.repeat(40), '160000'],
  );
  const long = 'x'.repeat(140_000);
  before.push(['long', `${long}a\n${long}b\n${long}c`]);
  after.push(['long', `${long}b\n${long}a\n${long}d`]);
  const repository = importCommits(TestRepository.create({ bare: true }), [{ files: before }, { files: after }]);
  const changes = await changesOf(await startServer(repository.path), 'repo');
  for (const [field, context] of Object.entries({ patch: 3, bare: 0, wide: 7 })) {
    const expected = repository.bytes(['diff', '-M', `-U${context}`, 'c0', 'c1']).toString();
    expect(changes.map((change) => change[field]).join('')).toBe(expected);
  }
});
