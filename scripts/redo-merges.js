// Redoes the merges of a repository through a server and with `git merge-tree`, and compares the answers. It writes
// nothing to the repository. Usage: node scripts/redo-merges.js REPOSITORY [--count N] [--git PATH]
import { json } from 'node:stream/consumers';
import { parseArgs } from 'node:util';
import { Git, median, range, withPackgate } from './bench/measure.js';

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
const merges = range(count).map((index) => all[Math.floor((index * all.length) / count)].split(' '));

/** A verdict is the tree, `conflict`, `unrelated`, `incomplete` or the words of another error. */
function askGit(base, head) {
  const { milliseconds, status, stdout, stderr } = git.run(['merge-tree', '--write-tree', base, head], {
    isTrial: true,
  });
  const [tree] = /^[\da-f]{40,}/.exec(stdout) ?? [];
  if (tree) return { milliseconds, verdict: status === 0 ? tree : 'conflict' };
  if (stderr.includes('unrelated histories')) return { milliseconds, verdict: 'unrelated' };
  return { milliseconds, verdict: /(unable to|could not) (read|fetch)/i.test(stderr) ? 'incomplete' : String(stderr) };
}

async function askPackgate(server, base, head) {
  const start = performance.now();
  const { data, errors } = await json(await server.post(JSON.stringify({ query: QUERY, variables: { base, head } })));
  const milliseconds = performance.now() - start;
  const [error] = errors ?? [];
  if (error) return { verdict: error.extensions?.code === 'MISSING_OBJECT' ? 'incomplete' : error.message };
  const { merge } = data.repositories.nodes[0].compare;
  return { milliseconds, merge, verdict: merge ? (merge.treeOid ?? 'conflict') : 'unrelated' };
}

const totals = { clean: 0, conflict: 0, unrelated: 0, incomplete: 0, otherVerdict: 0, wrongCleanTree: 0 };
const ratios = [];
await withPackgate([path], async (server) => {
  for (const [base, head] of merges) {
    const wanted = askGit(base, head);
    const { milliseconds, merge, verdict } = await askPackgate(server, base, head);
    if (verdict === 'incomplete' || wanted.verdict === 'incomplete') {
      totals.incomplete++;
    } else if (verdict === wanted.verdict) {
      totals[merge?.treeOid ? 'clean' : verdict]++;
      ratios.push(milliseconds / wanted.milliseconds);
    } else {
      totals[merge?.treeOid ? 'wrongCleanTree' : 'otherVerdict']++;
      console.log(base, head, JSON.stringify({ git: wanted.verdict, packgate: merge ?? verdict }));
    }
  }
});
console.log(`${count} merges:`, totals);
if (ratios.length > 0) console.log(`The median preview took ${median(ratios).toFixed(2)} of Git's time.`);
process.exitCode = totals.wrongCleanTree > 0 || ratios.length < LEAST_AGREEMENT * (count - totals.incomplete) ? 1 : 0;
