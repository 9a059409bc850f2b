import { execFileSync, spawnSync } from 'node:child_process';
import { cpSync, mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { temporaryFolder } from './cleanup.js';

/** The oracle. TEST_GIT names another one, to compare with a newer version. */
export const GIT = process.env.TEST_GIT ?? 'git';

/** Nothing of the machine's or the user's Git set-up may change an answer. */
export const GIT_ENV = {
  PATH: process.env.PATH,
  GIT_CONFIG_NOSYSTEM: '1',
  GIT_CONFIG_GLOBAL: '/dev/null',
  GIT_AUTHOR_NAME: 'Test Author',
  GIT_AUTHOR_EMAIL: 'author@example.com',
  GIT_COMMITTER_NAME: 'Test Committer',
  GIT_COMMITTER_EMAIL: 'committer@example.com',
  LC_ALL: 'C',
  TZ: 'UTC',
};

const [major, minor] = /(\d+)\.(\d+)/
  .exec(execFileSync(GIT, ['version'], { encoding: 'utf8' }))
  .slice(1)
  .map(Number);

/** Whether the oracle is at least this version, such as `gitIsAtLeast(2, 45)`. */
export function gitIsAtLeast(wantedMajor, wantedMinor) {
  return major > wantedMajor || (major === wantedMajor && minor >= wantedMinor);
}

/** A repository that the real Git builds and answers about. Its clock moves a minute with each command. */
export class TestRepository {
  time = 1_700_000_000;

  constructor(path) {
    this.path = path;
  }

  /** `parent/name`, in a temporary folder unless one is given. `init` holds more arguments of `git init`. */
  static create({ parent = temporaryFolder(), name = 'repo', bare = false, init = [] } = {}) {
    const repository = new TestRepository(join(parent, bare ? `${name}.git` : name));
    mkdirSync(repository.path, { recursive: true });
    repository.git(['init', '-q', '-b', 'main', '--template=', ...(bare ? ['--bare'] : []), ...init]);
    return repository;
  }

  /** Git's exit status and output as bytes, whether or not it fails. */
  run(args, { input, env } = {}) {
    const date = `${(this.time += 60)} +0000`;
    return spawnSync(GIT, ['-c', 'gc.auto=0', '-c', 'maintenance.auto=false', ...args], {
      cwd: this.path,
      input,
      env: { ...GIT_ENV, GIT_AUTHOR_DATE: date, GIT_COMMITTER_DATE: date, ...env },
      maxBuffer: 2 ** 30,
    });
  }

  /** Git's output as bytes. Throws if it fails. */
  bytes(args, options) {
    const { status, stdout, stderr, error } = this.run(args, options);
    if (status !== 0) throw new Error(`git ${args.join(' ')}: ${stderr ?? error}`);
    return stdout;
  }

  /** Git's output without its last line feed. Arguments may be one string, which is split at spaces. */
  git(args, options) {
    return this.bytes(typeof args === 'string' ? args.split(' ') : args, options)
      .toString()
      .replace(/\n$/, '');
  }

  lines(args, options) {
    const output = this.git(args, options);
    return output === '' ? [] : output.split('\n');
  }

  /** The absolute path of a file in the Git folder, such as `objects/pack`. */
  gitPath(name) {
    return join((this.gitFolder ??= this.git('rev-parse --absolute-git-dir')), name);
  }

  /** Writes files by path, removes those whose content is null, commits all, and returns the commit's oid. */
  commit(message, files = {}, options = undefined) {
    for (const [name, content] of Object.entries(files)) {
      const path = join(this.path, name);
      if (content === null) rmSync(path, { recursive: true });
      else writeFile(path, content);
    }
    this.git('add -A');
    this.git(['commit', '-q', '--allow-empty', '--allow-empty-message', '-m', message], options);
    return this.git('rev-parse HEAD');
  }

  /** Stores any bytes as an object, well formed or not. */
  writeObject(type, content) {
    return this.git(['hash-object', '-w', '--literally', '-t', type, '--stdin'], { input: content });
  }

  /** A copy of every file, to damage or change. */
  copy({ parent = temporaryFolder(), name = 'repo' } = {}) {
    const copy = new TestRepository(join(parent, name));
    cpSync(this.path, copy.path, { recursive: true, preserveTimestamps: true });
    copy.time = this.time;
    return copy;
  }
}

/** Makes the folders too, and replaces a read-only file, as Git's objects and packs are. */
export function writeFile(path, content) {
  mkdirSync(dirname(path), { recursive: true });
  rmSync(path, { force: true });
  writeFileSync(path, content);
}
