// Git and Packgate make the same changes in turns, each in its own copy of a repository, and must end with the same refs.
import assert from 'node:assert/strict';
import { cpSync, mkdtempSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { Git, median, range, withPackgate } from './measure.js';
import { against, figure, printRow, startTable } from './report.js';
import { isAvailable, pathOf } from './repositories.js';

const WARM_UP_CHANGES = 200;
const FOLDERS = { real: 'Documentation', large: 'top0' };
const FLAGS = ['--allow-ref-updates', '--identity', 'Bench <bench@example.com>'];
// Packgate always flushes objects and refs. Git does so only when it is asked.
const GIT_FLAGS = ['core.fsync=committed', 'user.name=Bench', 'user.email=bench@example.com'].flatMap((setting) => [
  '-c',
  setting,
]);

const updateRefs = ({ id }, name, afterOid) => [
  'mutation ($input: UpdateRefsInput!) { updateRefs(input: $input) { clientMutationId } }',
  { input: { repositoryId: id, refUpdates: [{ name, afterOid }] } },
];
const allRefs = (git) => git.timed(['for-each-ref', '--format=%(objectname) %(refname)']).stdout;

const commitOneFile = {
  change: 'commit one file, one folder down',
  against: '`hash-object`, `ls-tree` and `mktree` twice, `commit-tree`, `update-ref`',
  target: 0.5,
  count: 40,
  warmUp: 'project',
  request: ({ name, branch, tip, folder }, turn) => [
    'mutation ($input: CreateCommitOnBranchInput!) { createCommitOnBranch(input: $input) { commit { oid } } }',
    {
      input: {
        branch: { repositoryNameWithOwner: name, branchName: branch },
        expectedHeadOid: tip,
        message: { headline: `Note ${turn}` },
        fileChanges: { additions: [{ path: `${folder}/note.txt`, contents: btoa(`${turn}\n`) }] },
      },
    },
  ],
  plumbing(run, { branch, tip, folder }, turn) {
    const replace = (tree, name, entry) => {
      const others = run(['ls-tree', tree])
        .split('\n')
        .filter((line) => !line.endsWith(`\t${name}`));
      return run(['mktree', '--missing'], `${[...others, `${entry}\t${name}`].join('\n')}\n`);
    };
    const blob = run(['hash-object', '-w', '--stdin'], `${turn}\n`);
    const inner = replace(`${tip}:${folder}`, 'note.txt', `100644 blob ${blob}`);
    const commit = run(['commit-tree', '-p', tip, '-m', `Note ${turn}`, replace(tip, folder, `040000 tree ${inner}`)]);
    run(['update-ref', branch, commit, tip]);
  },
  outcome: (git) => git.timed(['log', '-50', '--format=%T %s']).stdout,
};
const refChange = { target: 1.5, warmUp: 'refs-50k', outcome: allRefs };
const createRef = {
  ...refChange,
  change: 'create a ref',
  against: '`update-ref`',
  count: 40,
  request: (side, turn) => updateRefs(side, `refs/heads/new-${turn}`, side.tip),
  plumbing: (run, { tip }, turn) => run(['update-ref', `refs/heads/new-${turn}`, tip]),
};
const deleteRef = {
  ...refChange,
  change: 'delete a packed ref',
  against: '`update-ref -d`',
  count: 10,
  request: (side, turn) => updateRefs(side, `refs/pull/${turn * 211}/head`, '0'.repeat(side.tip.length)),
  plumbing: (run, side, turn) => run(['update-ref', '-d', `refs/pull/${turn * 211}/head`]),
};

const ROWS = [
  { ...commitOneFile, repository: 'real' },
  { ...commitOneFile, repository: 'large' },
  { ...createRef, repository: 'refs-1m' },
  { ...deleteRef, repository: 'refs-1m' },
  { ...createRef, repository: 'refs-1m', isReftable: true },
  { ...deleteRef, repository: 'refs-1m', isReftable: true },
];

export async function writes(options) {
  const hasReftable = new Git(options.git, '.').run(['refs', 'migrate', '-h']).status === 129;
  startTable('Writes', ['Repository', 'Change', 'Against', 'Git, ms', 'First', 'Again']);
  for (const row of ROWS) {
    if (!isAvailable(row.repository, options) || (row.isReftable && !hasReftable)) continue;
    const { git, first, again } = await measure(row, options);
    printRow([
      row.repository + (row.isReftable ? ', reftable' : ''),
      row.change,
      row.against,
      figure(git),
      figure(first / git),
      against(again / git, { atMost: row.target }),
    ]);
  }
}

async function measure(row, options) {
  const sources = { warm: row.warmUp, ours: row.repository, theirs: row.repository };
  for (const source of Object.values(sources)) pathOf(source, options);
  const scratch = mkdtempSync(join(options.folder, 'writes-'));
  try {
    const [warm, ours, theirs] = Object.entries(sources).map(([name, source]) => {
      const git = new Git(options.git, join(scratch, `${name}.git`));
      cpSync(pathOf(source, options), git.path, { recursive: true });
      if (row.isReftable) git.timed(['refs', 'migrate', '--ref-format=reftable']);
      const folder = FOLDERS[source] ?? 'src';
      return { git, name, folder, branch: git.lines(['symbolic-ref', 'HEAD'])[0] };
    });
    const times = await withPackgate([scratch, ...FLAGS], async (server) => {
      for (const side of [warm, ours]) {
        const { data } = await server.ask('query ($name: String!) { repository(name: $name) { id } }', {
          name: side.name,
        });
        side.id = data.repository.id;
      }
      const atTip = (side) => ({ ...side, tip: side.git.lines(['rev-parse', 'HEAD'])[0] });
      for (const turn of range(WARM_UP_CHANGES)) await server.ask(...row.request(atTip(warm), turn));
      const pairs = [];
      for (const turn of range(row.count)) {
        const { milliseconds } = await server.ask(...row.request(atTip(ours), turn));
        pairs.push({ ours: milliseconds, theirs: timePlumbing(row, atTip(theirs), turn) });
      }
      return pairs;
    });
    assert(row.outcome(ours.git).equals(row.outcome(theirs.git)), `${row.change}: the result differs from Git's.`);
    return {
      git: median(times.map((pair) => pair.theirs)),
      first: times[0].ours,
      again: median(times.slice(1).map((pair) => pair.ours)),
    };
  } finally {
    rmSync(scratch, { recursive: true });
  }
}

function timePlumbing(row, side, turn) {
  let total = 0;
  const run = (args, input) => {
    const { milliseconds, stdout } = side.git.timed([...GIT_FLAGS, ...args], input);
    total += milliseconds;
    return stdout.toString().trimEnd();
  };
  row.plumbing(run, side, turn);
  return total;
}
