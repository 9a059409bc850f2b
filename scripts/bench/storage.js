// Git and Packgate maintain a copy each of a fresh clone, step by step, and Git must accept what Packgate wrote.
import assert from 'node:assert/strict';
import { cpSync, mkdtempSync, readdirSync, rmSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { Git, median, range, withPackgate } from './measure.js';
import { against, figure, printRow, startTable } from './report.js';
import { pathOf } from './repositories.js';

const PUSHES = 100;
const GIT_COUNT = ['rev-list', '--count', '--objects', '--all', '--use-bitmap-index'];

export async function storage(options) {
  if (!options.real) return;
  const source = pathOf('real-clone', options);
  const scratch = mkdtempSync(join(options.folder, 'storage-'));
  const [ours, theirs] = ['ours', 'theirs'].map((name) => new Git(options.git, join(scratch, `${name}.git`)));
  const row = (work, unit, git, packgate, atMost) =>
    printRow([work, `${figure(git)} ${unit}`, against(packgate / git, { atMost })]);

  /** In a new process, as for Git. */
  async function compare(work, mutation, command, atMost) {
    const git = theirs.timed(['-c', 'core.fsync=objects,derived-metadata', ...command.split(' ')]).milliseconds;
    const { milliseconds, peak } = await withPackgate([ours.path, '--allow-writes'], async (server) => ({
      ...(await server.ask(`mutation { ${mutation.replace('(', '(repository: "ours", ')} { __typename } }`)),
      ...server.memory(),
    }));
    row(`${work}, against \`${command}\``, 'ms', git, milliseconds, atMost);
    return peak;
  }

  async function compareRepack(work, flag = '', argument = '') {
    const peak = await compare(work, `repack(strategy: FULL${argument})`, `repack -d --cruft -b${flag}`, 2);
    row('the size of its pack', 'MB', packSize(theirs), packSize(ours), 1.05);
    printRow(['its peak memory, MB', '', against(peak, { atMost: 1000 })]);
    ours.timed(['rev-list', '--test-bitmap', 'HEAD']);
  }

  try {
    for (const { path } of [ours, theirs]) cpSync(source, path, { recursive: true });
    startTable('Storage', ['Work', 'Git', "Packgate's, as a multiple"]);
    const graph = 'commit-graph write --reachable --changed-paths';
    await compareRepack('a full repack with a bitmap');
    const clones = range(options.rounds).map(() => [theirs, ours].map((side) => timeClone(side, scratch)));
    row('a clone by Git from the result', 'ms', ...[0, 1].map((side) => median(clones.map((pair) => pair[side]))), 1.1);
    await compare('a first commit-graph', 'writeCommitGraph()', graph, 1.5);
    for (const side of [ours, theirs]) pushSmallPacks(side);
    await compare(`a geometric repack after ${PUSHES} pushes`, 'repack()', 'repack -d --geometric=2 -m -b', 1.5);
    ours.timed(['multi-pack-index', 'verify']);
    ours.timed(['rev-list', '--test-bitmap', 'HEAD']);
    await compareRepack('a full repack with fresh deltas', ' -f', ', freshDeltas: true');
    assert.deepEqual(ours.lines(GIT_COUNT), theirs.lines(GIT_COUNT));
  } finally {
    rmSync(scratch, { recursive: true });
  }
}

function packSize({ path }) {
  const folder = join(path, 'objects/pack');
  const packs = readdirSync(folder).filter((name) => name.endsWith('.pack'));
  return packs.reduce((sum, name) => sum + statSync(join(folder, name)).size, 0) / 2 ** 20;
}

function timeClone(side, scratch) {
  const target = join(scratch, 'clone.git');
  const { milliseconds } = side.timed(['clone', '--quiet', '--bare', '--no-local', '.', target]);
  rmSync(target, { recursive: true });
  return milliseconds;
}

/** A pack for each commit, as pushes leave them. */
function pushSmallPacks(side) {
  const [branch] = side.lines(['symbolic-ref', 'HEAD']);
  const commits = range(PUSHES).map(
    (turn) =>
      `commit ${branch}\ncommitter Bench <bench@example.com> ${2e9 + turn} +0000\ndata <<END\nNote ${turn}\nEND\n` +
      `${turn === 0 ? `from ${branch}^0\n` : ''}M 644 inline Documentation/note.txt\ndata <<END\n${turn}\nEND\n\ncheckpoint\n`,
  );
  side.timed(['-c', 'fastimport.unpackLimit=0', 'fast-import', '--quiet'], commits.join(''));
}
