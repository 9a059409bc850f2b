import { execFileSync, spawn } from 'node:child_process';
import { closeSync, openSync, readFileSync, readSync, writeFileSync, writeSync } from 'node:fs';
import { join } from 'node:path';
import { afterFile, temporaryFolder } from './cleanup.js';
import { GIT, GIT_ENV } from './git.js';

const REAL_GIT = join(execFileSync(GIT, ['--exec-path'], { encoding: 'utf8' }).trim(), 'git');

/**
 * Git starts its own commands through this script. Hiding what `pack-objects` wrote gives the state of a repack that
 * has chosen its objects and is still compressing them. Output waits, since Git looks for a pack once it is named.
 */
const WRAPPER = `#!/bin/sh
hold() { echo "$1" >&3; read -r _ <&4 || exit 1; }
case $1 in repack | pack-objects | multi-pack-index | prune) ;; *) exec "$REAL_GIT" "$@" ;; esac
hold "before $1"
output=$("$REAL_GIT" "$@") || exit
set -- "$1" objects/pack/.tmp-*
if [ "$1" = pack-objects ] && [ -e "$2" ]; then
  mv objects/pack/.tmp-* "$GIT_EXEC_PATH"
  hold "within $1"
  mv "$GIT_EXEC_PATH"/.tmp-* objects/pack
fi
hold "after $1"
[ -z "$output" ] || echo "$output"
`;

/**
 * Runs real Git in a bare repository, one command at a time, and holds it between its steps. Waiting for it blocks, so
 * that it can be moved on in the middle of our own synchronous work.
 */
export class HeldGit {
  /** Where it has been held so far. */
  steps = [];
  /** Undefined while it runs. */
  status = 0;
  #folder = temporaryFolder();
  #events;
  #go;

  constructor() {
    writeFileSync(join(this.#folder, 'git'), WRAPPER, { mode: 0o755 });
    const pipes = ['events', 'go'].map((name) => join(this.#folder, name));
    execFileSync('mkfifo', pipes);
    [this.#events, this.#go] = pipes.map((path) => openSync(path, 'r+'));
    afterFile(() => (this.finish(), closeSync(this.#events), closeSync(this.#go)));
  }

  /** Returns once it is held for the first time, or has ended. */
  start(repository, args) {
    [this.steps, this.status] = [[], undefined];
    spawn(
      '/bin/sh',
      [
        '-c',
        'exec 4<"$GIT_EXEC_PATH/go"; "$REAL_GIT" "$@" 2>"$GIT_EXEC_PATH/errors"; echo "exit $?" >&3',
        'sh',
        ...args,
      ],
      {
        cwd: repository.path,
        env: { ...GIT_ENV, GIT_TEST_FSYNC: '0', REAL_GIT, GIT_EXEC_PATH: this.#folder },
        stdio: ['ignore', 'ignore', 'ignore', this.#events],
      },
    );
    this.#wait();
  }

  /** Lets it run until it has been held so many times in all, or has ended. */
  runTo(stepCount) {
    while (this.status === undefined && this.steps.length < stepCount) {
      writeSync(this.#go, '\n');
      this.#wait();
    }
  }

  finish() {
    this.runTo(Infinity);
  }

  /** What the last command wrote to standard error. */
  get errors() {
    return readFileSync(join(this.#folder, 'errors'), 'utf8');
  }

  #wait() {
    const buffer = Buffer.alloc(64);
    const event = buffer.toString('utf8', 0, readSync(this.#events, buffer)).trim();
    if (event.startsWith('exit ')) this.status = Number(event.slice('exit '.length));
    else this.steps.push(event);
  }
}
