import { createHash } from 'node:crypto';
import { readdirSync, readFileSync, statSync, utimesSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { Pacer } from '../../src/git/runtime/pacer.js';
import { TestRepository, writeFile } from './git.js';
import { openRepository } from './open.js';

const digest = (bytes) => createHash('sha1').update(bytes).digest('hex');

/** A bare repository, with the means to build and to look at its storage. */
export class Store extends TestRepository {
  commitCount = 0;

  static create(options) {
    return new Store(TestRepository.create({ bare: true, ...options }).path);
  }

  /** Three packs, oldest first, that make up one history, and an unreachable loose object. */
  static scattered(options) {
    const store = Store.create(options);
    for (let pack = 0; pack < 3; pack++) store.addPack(4);
    store.writeObject('blob', 'Nothing refers to this.\n');
    return store;
  }

  copy(options) {
    return Object.assign(new Store(super.copy(options).path), { time: this.time, commitCount: this.commitCount });
  }

  /** Commits on `main` that each change a line in one of three files, in a new pack. Returns its base name. */
  addPack(commits) {
    const data = (text) => `data ${text.length}\n${text}\n`;
    let input = this.commitCount > 0 ? 'reset refs/heads/main\nfrom refs/heads/main^0\n\n' : '';
    for (const end = this.commitCount + commits; this.commitCount < end; this.commitCount++) {
      const number = this.commitCount;
      const lines = Array.from({ length: 80 }, (_, line) => digest(`${number % 3} ${line} ${line * 3 < number}`));
      input += `commit refs/heads/main\ncommitter Test Author <author@example.com> ${1e9 + number} +0000\n`;
      input += `${data(`Change ${number}`)}M 100644 inline src/file${number % 3}.txt\n${data(lines.join('\n'))}`;
    }
    const earlier = this.packs();
    this.git('-c fastimport.unpackLimit=0 fast-import --quiet', { input });
    return this.touch(this.packs().find((name) => !earlier.includes(name)));
  }

  /** `git pack-objects` into the repository. Returns the base name. */
  packWithGit(lines, args = []) {
    const input = lines.map((line) => `${line}\n`).join('');
    return this.touch(`pack-${this.git(['pack-objects', '-q', ...args, 'objects/pack/pack'], { input })}`);
  }

  /** Makes a pack the newest, or gives it a time. */
  touch(baseName, time = this.time++) {
    utimesSync(this.packPath(`${baseName}.pack`), time, time);
    return baseName;
  }

  packPath(name = '') {
    return join(this.path, 'objects/pack', name);
  }

  /** Base names, oldest first. */
  packs() {
    const timeOf = (name) => statSync(this.packPath(`${name}.pack`)).mtimeMs;
    const names = readdirSync(this.packPath()).flatMap((name) => /^(.*)\.idx$/.exec(name)?.[1] ?? []);
    return names.sort((a, b) => timeOf(a) - timeOf(b));
  }

  /** By `git verify-pack`, which must accept the pack: `{ oid, type, offset, depth }`, in the order of the oids. */
  entriesOf(baseName) {
    return this.lines(['verify-pack', '-v', this.packPath(`${baseName}.idx`)])
      .filter((line) => /^[0-9a-f]{40,} /.test(line))
      .sort()
      .map((line) => line.split(/ +/))
      .map(([oid, type, , , offset, depth = 0]) => ({ oid, type, offset: Number(offset), depth: Number(depth) }));
  }

  oidsIn(baseName) {
    return this.entriesOf(baseName).map(({ oid }) => oid);
  }

  /** Sorted. */
  reachable(...revisions) {
    return this.lines(['rev-list', '--objects', '--no-object-names', ...revisions]).sort();
  }

  /** Changes if Git reads any object differently, or lacks one, reachable or not. */
  contents() {
    return digest(this.bytes(['cat-file', '--batch-all-objects', '--batch']));
  }

  /** Everything below `objects`, by path, with the hash of each file. */
  files() {
    const folder = join(this.path, 'objects');
    const describe = (path) => (statSync(path).isFile() ? digest(readFileSync(path)) : 'folder');
    const names = readdirSync(folder, { recursive: true }).sort();
    return Object.fromEntries(names.map((name) => [name, describe(join(folder, name))]));
  }

  /** Temporary files, locks, and the files of a pack that has no index. */
  litter() {
    const names = Object.keys(this.files());
    const isOrphan = (name) => name.startsWith('pack/pack-') && !names.includes(name.replace(/\.\w+$/, '.idx'));
    const claims = readdirSync(this.path).filter((name) => name.startsWith('gc.pid'));
    return [...claims, ...names.filter((name) => /tmp_|\.lock$/.test(name) || isOrphan(name))];
  }

  /** `git fsck` verifies the packs, the multi-pack-index and the commit-graph too. */
  expectSound(context) {
    const { status, stdout, stderr } = this.run(['fsck', '--no-dangling', '--no-progress']);
    const findings = `${stdout}${stderr}`.replace(/^notice: .*\n/gm, '');
    expect({ status, findings }, context).toEqual({ status: 0, findings: '' });
  }

  /** Flips the bits of one byte. A negative offset counts from the end. */
  damage(path, offset) {
    const bytes = readFileSync(path);
    bytes[offset < 0 ? bytes.length + offset : offset] ^= 0xff;
    const { mtime } = statSync(path);
    writeFile(path, bytes);
    utimesSync(path, mtime, mtime);
  }

  job(signal, options) {
    return { view: openRepository(this.path, options), pacer: new Pacer(signal) };
  }
}
