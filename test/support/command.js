import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { afterFile } from './cleanup.js';
import { Client } from './server.js';

/** The built command: `npm test` builds it first. */
export const COMMAND = fileURLToPath(new URL('../../dist/cli/main.js', import.meta.url));

/** With no PATH, the command could not run `git` even if it tried. */
const environment = (env) => ({ PATH: '', ...env });

/** Runs the command to its end: `{ status, stdout, stderr }`. */
export function runCommand(args, { env, ...options } = {}) {
  return spawnSync(process.execPath, [COMMAND, ...args], {
    encoding: 'utf8',
    timeout: 100_000,
    maxBuffer: 2 ** 28,
    env: environment(env),
    ...options,
  });
}

/** `packgate serve` in a process of its own, on a free port. `shell` runs before it, such as `ulimit -n 256`. */
export async function startCommand(args, { env, shell = ':' } = {}) {
  const child = spawn(
    '/bin/sh',
    ['-c', `${shell}; exec "$0" "$@"`, process.execPath, COMMAND, 'serve', '--port', '0', ...args],
    { env: environment(env) },
  );
  const exited = once(child, 'close');
  afterFile(() => (child.kill(), exited));
  let output = '';
  const origin = await new Promise((resolve, reject) => {
    for (const stream of [child.stdout, child.stderr]) {
      stream.on('data', (chunk) => {
        output += chunk;
        const found = output.length < 100_000 && /(http:\/\/[^\s"]+)\/graphql/.exec(output);
        if (found) resolve(found[1]);
      });
    }
    void exited.then(() => reject(new Error(`The server ended: ${output}`)));
  });
  return Object.assign(new Client(origin), { child, exited, output: () => output });
}
