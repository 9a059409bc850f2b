// What a release was asked about. Ids and cursors hold pack names and offsets, so every byte of storage is the same
// with any Git and any zlib. A change here needs a new recording.
import { readdirSync, rmSync } from 'node:fs';
import { deflateSync } from 'node:zlib';
import { temporaryFolder } from '../support/cleanup.js';
import { TestRepository } from '../support/git.js';
import { writeLoose, writePack } from '../support/packs.js';

const compress = (data) => deflateSync(data, { level: 0 });
const CO_AUTHORS = ['One', 'Two', 'Three'].map((name) => `Co-authored-by: ${name} <${name}@example.com>`).join('\n');
const MODULES = ['a', 'b', 'c', 'd'];

/** A folder with `acme/app`, which has something of everything, and three empty repositories. */
export function buildRepositories() {
  const parent = temporaryFolder();
  for (const name of ['acme/empty', 'one', 'two']) TestRepository.create({ parent, name, bare: true });
  const app = TestRepository.create({ parent, name: 'acme/app' });
  buildHistory(app);
  storeAnew(app);
  app.git('multi-pack-index write');
  app.git('commit-graph write --reachable');
  return parent;
}

function buildHistory(app) {
  const first = app.commit('Start', { 'old.txt': 'one\ntwo\n', 'café.txt': 'x\n', 'src/a.js': '0\n', 'src/b.js': '' });
  app.git('tag -a v1.9 -m Nine');
  app.git('mv old.txt new.txt');
  app.commit('Rename');
  for (const step of [1, 2, 3, 4]) {
    app.commit(`Step ${step}`, { 'new.txt': `one\ntwo\n${step}\n`, [`src/lib/${step}.js`]: `${step}\n` });
    app.git(`branch topic/${step}`);
  }
  app.git('tag -a v1.10 -m Ten');
  const sections = MODULES.map((name) => `[submodule "${name}"]\npath = lib/${name}\nurl = ../${name}.git\n`);
  app.commit('Name the submodules', { '.gitmodules': sections.join('') });
  for (const name of MODULES) app.git(`update-index --add --cacheinfo 160000,${first},lib/${name}`);
  const parents = ['main', 'topic/1', 'topic/2', 'topic/3'].flatMap((name) => ['-p', name]);
  const merge = app.git(['commit-tree', ...parents, '-m', `Merge\n\n${CO_AUTHORS}`, app.git('write-tree')]);
  app.git(['update-ref', '-m', 'merge', 'refs/heads/main', merge]);
}

/** A pack for each type, and two loose objects. */
function storeAnew(app) {
  const entries = app.lines('cat-file --batch-all-objects --batch-check').map((line) => {
    const [oid, type] = line.split(' ');
    return { oid, type, data: app.bytes(['cat-file', type, oid]) };
  });
  for (const name of readdirSync(app.gitPath('objects'))) {
    if (name.length === 2) rmSync(app.gitPath(`objects/${name}`), { recursive: true });
  }
  for (const wanted of ['commit', 'tree', 'blob', 'tag']) {
    const ofType = entries.filter(({ type }) => type === wanted);
    writePack(app, ofType, { compress });
  }
  for (const text of ['loose', 'spare']) writeLoose(app, `blob 5\0${text}`, { compress });
}
