// The benchmark's repositories, built with Git. Those that exist are kept.
import { execFileSync } from 'node:child_process';
import { cpSync, existsSync, linkSync, mkdirSync, readdirSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import * as commands from './fast-import.js';
import { range, scriptPath } from './measure.js';

const git = (folder, args, input) =>
  execFileSync('git', ['-C', folder, ...args], { input, maxBuffer: 2 ** 30, encoding: 'latin1' });
const init = (folder) => git(folder, ['init', '--quiet', '--bare', '--initial-branch=main']);
const fastImport = (folder, parts) =>
  git(folder, ['-c', 'fastimport.unpackLimit=0', 'fast-import', '--quiet'], parts.join(''));

const maintain = (folder) => execFileSync(process.execPath, [scriptPath('../../dist/cli/main.js'), 'maintain', folder]);

const file = (path, text) => `M 644 inline ${path}\n${commands.data(text)}`;
const commit = (i, rest = '') =>
  commands.commit({
    branch: 'main',
    mark: i + 1,
    time: i * 60,
    message: `Change ${i}\n\nWhy change ${i} was made.\n`,
    rest,
  });
const line = (count) => range(count).map((i) => commit(i, file('f', `${i}\n`)));
const reset = (name, i) => `reset ${name}\nfrom :${i + 1}\n`;
const tag = (name, mark, from, i) => commands.tag(`${name}_${i}`, mark, from, i * 60, `${name} ${i}`);

const tagsAndBranches = (count) => (folder) => {
  const refs = (i) =>
    reset(`refs/heads/branch_${i}`, i) +
    reset(`refs/custom/special_${i}`, i) +
    tag('tag', count + i + 1, i + 1, i) +
    tag('nested', 2 * count + i + 1, count + i + 1, i);
  fastImport(folder, [...line(count), ...range(count).map(refs)]);
};

const pullRefs =
  (count, isSorted = true) =>
  (folder) => {
    fastImport(folder, line(count / 10));
    const oids = git(folder, ['rev-list', 'main']).trim().split('\n');
    const pick = (i) => oids[(i * 7919) % oids.length];
    const refs = range(count).map((i) => [`refs/pull/${i}/head`, pick(i)]);
    for (const i of range(500)) refs.push([`refs/heads/topic-${i}`, pick(i)], [`refs/tags/v1.${i}`, pick(i)]);
    if (isSorted) refs.sort(([a], [b]) => (a < b ? -1 : 1));
    const body = refs.map(([name, oid]) => `${oid} ${name}\n`).join('');
    writeFileSync(
      join(folder, 'packed-refs'),
      `# pack-refs with: peeled fully-peeled ${isSorted ? 'sorted ' : ''}\n${body}`,
    );
  };

const looseBranches = (count) => (folder) => {
  fastImport(folder, line(1));
  const oid = git(folder, ['rev-parse', 'main']);
  for (const i of range(count)) writeFileSync(join(folder, `refs/heads/branch-${(i * 7919) % count}`), oid);
};

/** A blob of 30 MB, a tree of 24 MB, a folder of 200,000 entries and a file of 200,000 lines, which each change a few times. */
const hugeObjects = (folder) => {
  const write = (args, input) => git(folder, args, input).trim();
  const blob = (text) => write(['hash-object', '-w', '--stdin'], text);
  const tree = (entries) => write(['mktree', '--missing'], entries.join(''));
  const [usual, changed] = ['usual\n', 'changed\n'].map(blob);
  const versions = range(4).map((version) => {
    const isChanged = (i) => (i * 7919) % 10_007 < version;
    const text = (count) => range(count).map((i) => `line ${i} is ${isChanged(i) ? 'changed' : 'as it has been'}\n`);
    const entries = (count) =>
      range(count).map((i) => `100644 blob ${isChanged(i) ? changed : usual}\tfile-${i}.txt\n`);
    return tree([
      `100644 blob ${blob(text(1_000_000).join(''))}\tblob\n`,
      `100644 blob ${blob(text(200_000).join(''))}\tlines\n`,
      `040000 tree ${tree(entries(560_000))}\ttree\n`,
      `040000 tree ${tree(entries(200_000))}\tfolder\n`,
    ]);
  });
  const identity = ['-c', 'user.name=Bench', '-c', 'user.email=bench@example.com'];
  const parents = versions.reduce(
    (above, root) => ['-p', write([...identity, 'commit-tree', '-m', 'Change', ...above, root])],
    [],
  );
  git(folder, ['update-ref', 'refs/heads/main', parents[1]]);
};

const manyPacks = (count) => (folder) => {
  const files = (i) => range(100).map((j) => file(`d${i % 50}/f${j}`, `${i} ${j}\n`.repeat(20)));
  fastImport(
    folder,
    range(count).map((i) => `${commit(i, files(i).join(''))}checkpoint\n\n`),
  );
};

/** Merges, tags, many files, and one long file that keeps changing. */
const project = (count) => (folder) => {
  const lines = range(600).map((i) => `line ${i}\n`);
  const change = (i) => {
    const parents = i > 10 && i % 4 === 0 ? `from :${i}\nmerge :${i - 5}\n` : '';
    if (i % 10 !== 0) return parents + file(`${i % 3 ? '' : 'src/'}f${(i * 31) % 200}.c`, `${i}\n`.repeat(30));
    lines[(i * 7) % 599] = `changed in ${i}\n`;
    return parents + file('ref-filter.c', lines.join(''));
  };
  const refs = range(count / 40).map(
    (i) => tag('v', count + i + 1, i * 40 + 1, i) + reset(`refs/heads/topic-${i}`, count - 1 - ((i * 37) % 1000)),
  );
  fastImport(folder, [...range(count).map((i) => commit(i, change(i))), ...refs]);
  git(folder, ['-c', 'gc.writeCommitGraph=false', 'gc', '--quiet']);
};

/** Every tenth commit merges a topic that left 300 commits before, and that changed a file which the main line did too. */
const topics = (count) => (folder) => {
  const edited = (i, change) =>
    file(
      `${i % 2 ? '' : 'src/'}f${i % 200}.c`,
      range(300)
        .map((n) => `line ${n} of ${i % 200}${change(n)}\n`)
        .join(''),
    );
  const onMain = (i) => edited(i, (n) => (n === 20 ? ` in ${i}` : ''));
  const commits = range(count).map((i) => {
    if (i < 600 || i % 10 !== 0) return commit(i, onMain(i));
    const topic = edited(i - 7, (n) => ({ 20: ` in ${i - 407}`, 250: ' in a topic' })[n] ?? '');
    return (
      commit(count + i, `from :${i - 300}\n${topic}`) + commit(i, `from :${i}\nmerge :${count + i + 1}\n${onMain(i)}`)
    );
  });
  fastImport(folder, commits);
  git(folder, ['-c', 'gc.writeCommitGraph=false', 'gc', '--quiet']);
};

/** Source-like files of many sizes, most of which a second commit changes. */
const files =
  (count, seed = 0) =>
  (folder) => {
    const name = (i, n) => `name_${(seed * 7919 + i * 131 + n * n * 31) % 50_000}_of`;
    const text = (i, version) =>
      range(20 + ((i * i) % 97) * (i % 50 === 0 ? 40 : 4))
        .map((n) => `\tif (${name(i, n)}(repository, ${n % 40 === 0 ? version : n})) return error("${name(n, i)}");\n`)
        .join('');
    const version = (number) =>
      range(count)
        .filter((i) => number === 0 || i % 3 > 0)
        .map((i) => file(`d${i % 23}/f${i}.c`, text(i, number)));
    fastImport(
      folder,
      range(2).map((number) => commit(number, version(number).join(''))),
    );
    git(folder, ['repack', '-adfq']);
  };

const manyProjects = (count) => (folder) => {
  for (const i of range(count)) {
    mkdirSync(join(folder, `p${1000 + i}.git`));
    repository(files(60, i))(join(folder, `p${1000 + i}.git`));
  }
};

const manyRepositories = (count) => (folder) => {
  git(folder, ['init', '--quiet', '--bare', '--template=', 'r0.git']);
  for (const i of range(count).slice(1)) cpSync(join(folder, 'r0.git'), join(folder, `r${i}.git`), { recursive: true });
};

/** Their packs are links to the same files. */
const linkedCopies = (count, build) => (folder) => {
  const first = join(folder, 'p0.git');
  mkdirSync(first);
  build(first);
  const packFiles = readdirSync(join(first, 'objects/pack')).map((name) => `objects/pack/${name}`);
  for (const i of range(count).slice(1)) {
    const copy = join(folder, `p${i}.git`);
    cpSync(first, copy, { recursive: true, filter: (path) => !/\/(?:hooks|pack\/.*)$/.test(path.slice(first.length)) });
    for (const path of packFiles) linkSync(join(first, path), join(copy, path));
  }
};

const repository =
  (build, ...finish) =>
  (folder) => {
    init(folder);
    build(folder);
    if (finish.length > 0) git(folder, finish);
  };

const RECIPES = {
  'refs-4k-loose': repository(tagsAndBranches(1000)),
  'refs-40k-loose': repository(tagsAndBranches(10_000)),
  'refs-20k-packed': repository(tagsAndBranches(5000), 'pack-refs', '--all'),
  'refs-40k-packed': repository(tagsAndBranches(10_000), 'pack-refs', '--all'),
  'refs-50k': repository(pullRefs(50_000)),
  'refs-100k': repository(pullRefs(100_000)),
  'refs-1m': repository(pullRefs(1_000_000)),
  'refs-1m-unsorted': repository(pullRefs(1_000_000, false)),
  'refs-100k-loose': repository(looseBranches(100_000)),
  'huge-objects': repository(hugeObjects, '-c', 'repack.writeBitmaps=false', 'repack', '-adq'),
  'packs-100': repository(manyPacks(100)),
  'packs-200': repository(manyPacks(200)),
  'packs-200-midx': repository(manyPacks(200), 'multi-pack-index', 'write'),
  'packs-1k': repository(manyPacks(1000)),
  'packs-1k-midx': repository(manyPacks(1000), 'multi-pack-index', 'write'),
  project: repository(project(8000)),
  topics: repository(topics(2000)),
  files: repository(files(1200)),
  'projects-200': manyProjects(200),
  'projects-1k': linkedCopies(1000, repository(project(8000))),
  'real-clone': (folder, { real }) => git(folder, ['clone', '--quiet', '--bare', '--no-local', real, '.']),
  'real-bitmap': (folder, options) => {
    RECIPES['real-clone'](folder, options);
    git(folder, ['-c', 'pack.writeReverseIndex=true', 'repack', '-adbq']);
  },
  'real-maintained': (folder, options) => {
    RECIPES['real-clone'](folder, options);
    maintain(folder);
  },
  'second-maintained': (folder, { second }) => {
    RECIPES['real-clone'](folder, { real: second });
    maintain(folder);
  },
  'project-maintained': repository((folder) => {
    project(8000)(folder);
    maintain(folder);
  }),
  // Like a real one, it has commits that no bitmap covers.
  'project-grown': repository((folder) => {
    project(8000)(folder);
    const start = (i) => (i === 0 ? 'from refs/heads/main^0\n' : '');
    fastImport(
      folder,
      range(200).map((i) => commit(8000 + i, start(i) + file(`src/f${i}.c`, `grown in ${i}\n`))),
    );
  }),
  // The repack puts the objects in Git's usual order. A search for better deltas would take an hour.
  large: repository(
    (folder) => execFileSync(process.execPath, [scriptPath('large-history.js')], { cwd: folder, stdio: 'inherit' }),
    ...['-c', 'repack.writeBitmaps=false', 'repack', '-adq', '--window=0'],
  ),
  'repositories-1k': manyRepositories(1000),
  'repositories-10k': manyRepositories(10_000),
};

/** The real repositories come from the caller, and the large one takes long to build. */
export const isAvailable = (name, options) =>
  !/^(?:real|second|large)/.test(name) || Boolean(options[name.split('-')[0]]);

/** The path of a repository, or of a folder of them, which is built if it is not there. */
export function pathOf(name, options) {
  const { folder } = options;
  if (name === 'real' || name === 'second') return options[name];
  const path = join(folder, `${name}.git`);
  if (existsSync(path)) return path;
  console.error(`Building ${name}`);
  const unfinished = `${path}.partial`;
  rmSync(unfinished, { recursive: true, force: true });
  mkdirSync(unfinished, { recursive: true });
  RECIPES[name](unfinished, options);
  renameSync(unfinished, path);
  return path;
}

/** A folder of copies, to warm a server on: opening a repository and reading it cold are code paths too. */
export function copiesOf(name, options) {
  const folder = join(options.folder, `${name}-copies`);
  const names = range(10).map((index) => `copy-${index}`);
  for (const copy of names.map((each) => join(folder, `${each}.git`))) {
    if (existsSync(copy)) continue;
    cpSync(pathOf(name, options), `${copy}.partial`, { recursive: true });
    renameSync(`${copy}.partial`, copy);
  }
  return { folder, names };
}
