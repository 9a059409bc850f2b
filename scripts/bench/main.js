// npm run bench -- [--real PATH] [--second PATH] [--large] [--git COMMAND] [--packgate SCRIPT] [--folder PATH]
//                  [--rounds N] [--row TEXT] [PART...]
// Prints Markdown tables, and exits with 1 if a figure misses its target. docs/performance.md has the method.
import { execFileSync } from 'node:child_process';
import { availableParallelism, cpus, tmpdir } from 'node:os';
import { join, resolve } from 'node:path';
import { parseArgs } from 'node:util';
import { againstAlternatives } from './against-alternatives.js';
import { againstGit } from './against-git.js';
import { growth } from './growth.js';
import { library } from './library.js';
import { responsiveness } from './responsiveness.js';
import { scaling } from './scaling.js';
import { search } from './search.js';
import { soak } from './soak.js';
import { storage } from './storage.js';
import { streaming } from './streaming.js';
import { writes } from './writes.js';

const PARTS = {
  git: againstGit,
  search,
  writes,
  storage,
  alternatives: againstAlternatives,
  scaling,
  library,
  growth,
  streaming,
  responsiveness,
  soak,
};

const { values, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    real: { type: 'string' },
    second: { type: 'string' },
    large: { type: 'boolean' },
    packgate: { type: 'string' },
    git: { type: 'string', default: 'git' },
    folder: { type: 'string', default: join(tmpdir(), 'packgate-bench') },
    rounds: { type: 'string', default: '3' },
    row: { type: 'string', default: '' },
  },
});
const unknown = positionals.find((name) => !Object.hasOwn(PARTS, name));
if (unknown !== undefined || !(Number(values.rounds) >= 1)) {
  console.error(`The parts are ${Object.keys(PARTS).join(', ')}, and --rounds is at least 1.`);
  process.exit(2);
}

// npm runs a script in the package's folder, wherever it was called from.
const fromCaller = (path) => path && resolve(process.env.INIT_CWD ?? '.', path);
const options = {
  ...values,
  real: fromCaller(values.real),
  second: fromCaller(values.second),
  folder: fromCaller(values.folder),
  rounds: Number(values.rounds),
};

if (values.packgate) process.env.BENCH_PACKGATE = fromCaller(values.packgate);

const version = execFileSync(options.git, ['version'], { encoding: 'utf8' }).trim();
console.log(`${version}, Node ${process.versions.node}, ${availableParallelism()} cores of ${cpus()[0]?.model}`);
if (!options.real)
  console.log("Without --real PATH, a clone of Git's own repository, the rows that need it are left out.");
for (const name of positionals.length > 0 ? positionals : Object.keys(PARTS)) await PARTS[name](options);
