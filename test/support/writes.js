import { chmodSync, readdirSync, readFileSync, statSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { openRepository } from '../../src/git/index.js';
import { afterFile } from './cleanup.js';
import { gitIsAtLeast, TestRepository, writeFile } from './git.js';

export const ZERO = '0'.repeat(40);
export const COMMITTER = { name: 'Test Writer', email: 'writer@example.com' };
export const GIT_HAS_REFTABLE = gitIsAtLeast(2, 45);

/** The arguments of `git init` for each way to store a repository that the oracle can make. */
export const FORMATS = Object.entries({
  files: [],
  'files with SHA-256': ['--object-format=sha256'],
  ...(GIT_HAS_REFTABLE && {
    reftable: ['--ref-format=reftable'],
    'reftable with SHA-256': ['--ref-format=reftable', '--object-format=sha256'],
  }),
});

/** A bare repository to write to, with `main` and `topic` one commit each past `base`. */
export class Target extends TestRepository {
  static create(options) {
    const target = new Target(TestRepository.create({ bare: true, ...options }).path);
    const lines = (first, last) => `${first}\n${'the same\n'.repeat(10)}${last}\n`;
    target.base = target.commitOn('main', { 'a.txt': lines('a', 'z'), 'src/b.js': 'b\n', 'src/lib/c.js': 'c\n' });
    target.topic = target.commitOn('topic', { 'a.txt': lines('a', 'topic') }, { from: target.base });
    target.main = target.commitOn('main', { 'a.txt': lines('main', 'z') }, { from: target.base });
    return target;
  }

  copy(options) {
    const { base, topic, main, time } = this;
    return Object.assign(new Target(super.copy({ name: 'repo.git', ...options }).path), { base, topic, main, time });
  }

  /** By Git. A file is its text, `[mode, text]`, or null to delete it. A branch that exists needs `from`. */
  commitOn(branch, files, { from, merge, message = `On ${branch}`, header = '' } = {}) {
    const data = (text) => `data ${Buffer.byteLength(text)}\n${text}\n`;
    let input = `commit refs/heads/${branch}\n${header}committer Test Author <author@example.com> ${(this.time += 60)} +0530\n`;
    input += data(`${message}\n`) + (from ? `from ${from}\n` : '') + (merge ? `merge ${merge}\n` : '');
    for (const [path, file] of Object.entries(files)) {
      const [mode, text] = Array.isArray(file) ? file : ['100644', file];
      input += file === null ? `D ${path}\n` : `M ${mode} inline ${path}\n${data(text)}`;
    }
    this.git('fast-import --quiet --force', { input });
    return this.git(`rev-parse refs/heads/${branch}`);
  }

  writer(options, openOptions) {
    return writerFor(this.path, options, openOptions);
  }

  /** A commit by Packgate on `main`, where that is now. */
  edit(changes, writer = this.writer()) {
    const expectedHeadOid = this.git('rev-parse main');
    return writer.createCommit({ branch: 'main', expectedHeadOid, message: { headline: 'Edit' }, ...changes });
  }

  refs() {
    const lines = this.lines(['for-each-ref', '--format=%(refname) %(objectname)']);
    return Object.fromEntries(lines.map((line) => line.split(' ')));
  }

  hook(name, script) {
    writeFile(join(this.path, 'hooks', name), `#!/bin/sh\n${script}\n`);
    chmodSync(join(this.path, 'hooks', name), 0o755);
  }

  /** Every file with its content. */
  snapshot() {
    const names = readdirSync(this.path, { recursive: true }).sort();
    const files = names.filter((name) => statSync(join(this.path, name), { throwIfNoEntry: false })?.isFile());
    return Object.fromEntries(files.map((name) => [name, readFileSync(join(this.path, name), 'latin1')]));
  }

  litter() {
    return readdirSync(this.path, { recursive: true }).filter((name) => /tmp_|\.lock$|\.keep$/.test(name));
  }

  expectSound(context) {
    const { status, stdout, stderr } = this.run(['fsck', '--strict', '--no-dangling', '--no-progress']);
    const findings = `${stdout}${stderr}`.replace(/^notice: .*\n/gm, '');
    expect({ status, findings }, context).toEqual({ status: 0, findings: '' });
  }

  /** The attempt must fail so, and leave every file as it was. Returns the error. */
  async expectRefusal(attempt, code, message) {
    const before = this.snapshot();
    const error = await attempt().then(
      () => expect.unreachable(`It was accepted, not: ${message}`),
      (failure) => failure,
    );
    expect({ code: error.code, message: error.message }).toEqual({ code, message: expect.stringMatching(message) });
    expect(this.snapshot()).toEqual(before);
    expect(this.litter().filter((name) => !(name in before))).toEqual([]);
    return error;
  }
}

export function writerFor(path, options, openOptions) {
  const repository = openRepository(path, openOptions);
  afterFile(() => repository.close());
  return repository.writer({ committer: COMMITTER, ...options });
}

export const files = (contents) => Object.entries(contents).map(([path, text]) => ({ path, contents: text }));
export const manyFiles = (count) =>
  Array.from({ length: count }, (_, index) => ({ path: `many/${index}`, contents: `${index}` }));
