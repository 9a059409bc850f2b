import { beforeAll, expect, test } from 'vitest';
import { temporaryFolder } from '../../support/cleanup.js';
import { importCommits, numberedLines, onCommit } from '../../support/file-trees.js';
import { TestRepository } from '../../support/git.js';
import { inRepository, startServer } from '../../support/server.js';

let source;

beforeAll(() => {
  const version = (count, folder) => ({
    files: [
      ['large', numberedLines(200 + count)],
      [`${folder}/moved`, numberedLines(300, 'moved')],
      [`${folder}/reworked`, numberedLines(300 + count, 'reworked')],
      ['small', numberedLines(count)],
    ],
  });
  source = importCommits(TestRepository.create({ bare: true }), [version(1, 'a'), version(2, 'a'), version(3, 'b')]);
  source.git('config uploadpack.allowFilter true');
});

async function clone(option) {
  const repository = new TestRepository(`${temporaryFolder()}/repo.git`);
  source.git(['clone', '-q', '--bare', '-b', 'c2', option, `file://${source.path}`, repository.path]);
  const server = await startServer(repository.path);
  return async (fields) => {
    const { data, errors = [] } = await server.execute(inRepository(onCommit('c2', fields)));
    expect(errors.filter(({ extensions }) => extensions.code !== 'MISSING_OBJECT')).toEqual([]);
    return { ...data.repository.object, missing: errors.map(({ path }) => path.slice(2).join('.')).sort() };
  };
}

test('without its large blobs, a clone answers all that does not need them', async () => {
  const ask = await clone('--filter=blob:limit=100');
  expect(await ask('files { nodes { name lineCount } } file(path: "large") { size object { oid } }')).toEqual({
    files: {
      nodes: [
        { name: 'b', lineCount: null },
        { name: 'large', lineCount: null },
        { name: 'small', lineCount: 3 },
      ],
    },
    file: { size: null, object: null },
    missing: ['file.object', 'file.size', 'files.nodes.1.lineCount'],
  });

  const { diff, ...totals } = await ask('changedFiles additions diff { files { nodes { status path additions } } }');
  expect(diff.files.nodes.map(Object.values)).toEqual([
    ['DELETED', 'a/reworked', null],
    ['RENAMED', 'b/moved', 0],
    ['ADDED', 'b/reworked', null],
    ['MODIFIED', 'large', null],
    ['MODIFIED', 'small', 1],
  ]);
  expect(totals).toMatchObject({ changedFiles: 5, additions: null });

  const blames = await ask(
    'large: blame(path: "large") { ranges { age } } small: blame(path: "small") { ranges { age } }',
  );
  expect(blames).toMatchObject({ large: null, small: { ranges: { length: 3 } }, missing: ['large'] });
});

test('without trees, each field that needs one fails alone', async () => {
  const ask = await clone('--filter=tree:0');
  const fields = 'message changedFiles changedFilesIfAvailable files { totalCount } file(path: "small") { oid }';
  expect(await ask(fields)).toMatchObject({
    message: '2',
    changedFilesIfAvailable: null,
    missing: ['changedFiles', 'file', 'files.totalCount'],
  });
});

test('at a shallow boundary all files are new, and take the blame for older lines', async () => {
  const ask = await clone('--depth=2');
  const [boundary, tip] = source.lines('rev-parse c1 c2');
  const parent = 'parents { nodes { diff(paths: ["small"]) { files { nodes { status additions } } } } }';
  expect(await ask(`blame(path: "small") { ranges { endingLine commit { oid } } } ${parent}`)).toEqual({
    blame: {
      ranges: [
        { endingLine: 2, commit: { oid: boundary } },
        { endingLine: 3, commit: { oid: tip } },
      ],
    },
    parents: { nodes: [{ diff: { files: { nodes: [{ status: 'ADDED', additions: 2 }] } } }] },
    missing: [],
  });
});
