import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { afterFile } from '../../support/cleanup.js';
import { Client } from '../../support/server.js';

export const CHECKOUT = fileURLToPath(new URL('../../..', import.meta.url));

/** The environment of a user's shell: without what npm and Vitest add for their own children, or Packgate's settings. */
export const SHELL_ENV = Object.fromEntries(
  Object.entries(process.env).filter(([name]) => !/^(?:npm_|VITEST|PACKGATE_|(?:NODE_ENV|INIT_CWD)$)/.test(name)),
);

export const exampleFolder = (name) => join(CHECKOUT, 'examples', name);

/** Runs a program to its end and returns its output. Throws with all that it printed if it fails. */
export async function run([program, ...args], options = {}) {
  try {
    return (await promisify(execFile)(program, args, { env: SHELL_ENV, maxBuffer: 2 ** 26, ...options })).stdout;
  } catch (error) {
    throw new Error(`${error.message}\n${error.stdout ?? ''}`, { cause: error });
  }
}

/** Installs what a folder's lockfile names, unless it is there. */
export const installIn = (folder) => run([process.execPath, join(CHECKOUT, 'scripts/install.js')], { cwd: folder });

/**
 * Starts a program in a process group of its own, which ends with the test file, and waits until it prints `ready`.
 * The pattern's first group is the origin that it serves.
 */
export async function startProgram([program, ...args], ready, options = {}) {
  const child = spawn(program, args, { env: SHELL_ENV, detached: true, ...options });
  const closed = once(child, 'close');
  let isClosed = false;
  void closed.then(() => (isClosed = true));
  afterFile(() => (isClosed || process.kill(-child.pid), closed));
  let output = '';
  const origin = await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk) => {
        const found = ready.exec((output += chunk));
        if (found) resolve(found[1]);
      });
    }
    void closed.then(() => reject(new Error(`${program} ended: ${output}`)));
  });
  return Object.assign(new Client(origin), { child, closed, output: () => output });
}

/** An example's one command, which installs what it needs. */
export function startExample(name, paths, env = {}) {
  return startProgram(['npm', 'start', '--', '--port', '0', ...paths], /^Open (http:\/\/[\d.:]+)\/.*\n/m, {
    cwd: exampleFolder(name),
    env: { ...SHELL_ENV, ...env },
  });
}

/** What `packgate serve` prints once it listens. */
export const SERVING = /(http:\/\/[\d.:]+)[\w/]*\/graphql/;
