// What the examples' start scripts share: their arguments, and running this checkout's `packgate` command.
import { execFileSync, spawn } from 'node:child_process';
import { resolve } from 'node:path';
import { createInterface } from 'node:readline';
import { fileURLToPath } from 'node:url';
import { parseArgs } from 'node:util';

const CHECKOUT = fileURLToPath(new URL('../..', import.meta.url));
const COMMAND = resolve(CHECKOUT, 'dist/cli/main.js');

/**
 * Runs an example's start-up with the arguments `[PATH...] [--port N]`. A failure ends it with one line.
 * @param {number} defaultPort
 * @param {(options: { paths: string[], port: number }) => Promise<void>} start
 */
export async function runExample(defaultPort, start) {
  // A signal's default action would skip the exit handlers that stop the child processes.
  for (const signal of ['SIGINT', 'SIGTERM', 'SIGHUP']) process.on(signal, () => process.exit());
  try {
    const { values, positionals } = parseArgs({ options: { port: { type: 'string' } }, allowPositionals: true });
    const { port = String(defaultPort) } = values;
    if (!/^\d+$/.test(port) || Number(port) > 65535) throw new Error(`--port must be from 0 to 65535, not "${port}".`);
    // npm runs a script in its package's folder, and leaves the user's in INIT_CWD.
    const paths = positionals.map((path) => resolve(process.env.INIT_CWD ?? '.', path));
    await start({ paths: paths.length > 0 ? paths : [CHECKOUT], port: Number(port) });
  } catch (error) {
    console.error(error instanceof Error ? error.message : error);
    process.exit(1);
  }
}

/**
 * The output of `packgate` with these arguments.
 * @param {string[]} args
 */
export function runPackgate(args) {
  return execFileSync(process.execPath, [COMMAND, ...args], { encoding: 'utf8' });
}

/**
 * Starts `packgate serve` on a free port, for as long as this process lives. It reads PACKGATE_* variables as usual.
 * @param {string[]} args
 * @returns {Promise<{ url: URL, pid: number | undefined }>}
 */
export function startPackgate(args) {
  const child = spawn(process.execPath, [COMMAND, 'serve', '--port', '0', '--log-level', 'warn', ...args], {
    stdio: ['ignore', 'pipe', 'inherit'],
  });
  process.on('exit', () => child.kill());
  return new Promise((resolve, reject) => {
    child.on('exit', () => reject(new Error('Packgate did not start.')));
    createInterface(child.stdout).on('line', (line) => {
      const { url } = JSON.parse(line);
      if (url) resolve({ url: new URL(url), pid: child.pid });
      else console.error(line);
    });
  });
}
