// Redoes the merges of a repository through a server and with `git merge-tree`, and compares the answers. It writes
// nothing to the repository. Usage: node scripts/redo-merges.js REPOSITORY [--count N] [--git PATH]
import { spawnSync } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { parseArgs } from 'node:util';
import { Git, median, withPackgate } from './bench/measure.js';

const QUERY = `query ($base: String!, $head: String!) {
  repositories { nodes { compare(base: $base, head: $head) { merge { treeOid conflicts { kind path } } } } }
}`;
const LEAST_AGREEMENT = 0.995;

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: { count: { type: 'string', default: '2000' }, git: { type: 'string', default: 'git' } },
});
const [path] = positionals;
if (positionals.length !== 1 || !/^[1-9]\d*$/.test(values.count)) {
  console.error('Usage: node scripts/redo-merges.js REPOSITORY [--count N] [--git PATH]');
  process.exit(2);
}

const git = new Git(values.git, path);
const all = git.lines(['log', '--min-parents=2', '--max-parents=2', '--format=%P', 'HEAD']);
const count = Math.min(Number(values.count), all.length);
const merges = Array.from({ length: count }, (_, index) => all[Math.floor((index * all.length) / count)].split(' '));
const [objects] = git.lines(['rev-parse', '--path-format=absolute', '--git-path', 'objects']);
const scratch = mkdtempSync(join(tmpdir(), 'packgate-merges-'));

/** The tree, `conflict` or `unrelated`. */
function askGit(base, head) {
  const env = {
    PATH: process.env.PATH,
    GIT_CONFIG_NOSYSTEM: '1',
    GIT_CONFIG_GLOBAL: '/dev/null',
    GIT_OBJECT_DIRECTORY: scratch,
    GIT_ALTERNATE_OBJECT_DIRECTORIES: objects,
  };
  const start = performance.now();
  const args = ['merge-tree', '--write-tree', '--no-messages', base, head];
  const { status, stdout, stderr } = spawnSync(values.git, args, {
    cwd: path,
    env,
    encoding: 'utf8',
    maxBuffer: 2 ** 30,
  });
  const milliseconds = performance.now() - start;
  if (status === 0 || status === 1) return { milliseconds, verdict: status === 0 ? stdout.trim() : 'conflict' };
  return { milliseconds, verdict: stderr.includes('unrelated histories') ? 'unrelated' : stderr.trim() };
}

const totals = { same: 0, otherVerdict: 0, wrongCleanTree: 0 };
const ratios = [];
try {
  await withPackgate([path], async (server) => {
    for (const [base, head] of merges) {
      const wanted = askGit(base, head);
      const { milliseconds, data } = await server.ask(QUERY, { base, head });
      const { merge } = data.repositories.nodes[0].compare;
      const verdict = merge ? (merge.treeOid ?? 'conflict') : 'unrelated';
      totals[verdict === wanted.verdict ? 'same' : merge?.treeOid ? 'wrongCleanTree' : 'otherVerdict']++;
      if (verdict !== wanted.verdict) console.log(base, head, JSON.stringify({ git: wanted.verdict, packgate: merge }));
      ratios.push(milliseconds / wanted.milliseconds);
    }
  });
} finally {
  rmSync(scratch, { recursive: true });
}
console.log(`${count} merges:`, totals);
if (count > 0) console.log(`The median preview took ${median(ratios).toFixed(2)} of Git's time.`);
process.exitCode = totals.wrongCleanTree > 0 || totals.same < LEAST_AGREEMENT * count ? 1 : 0;
