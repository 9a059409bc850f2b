// What all parts of the benchmark measure with.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { Agent, request } from 'node:http';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { fileURLToPath } from 'node:url';

export const REPEATS = 30;

export const inRepository = (declarations, fields) =>
  `query($name: String!, ${declarations}) { repository(name: $name) { ${fields} } }`;
export const range = (count) => Array.from({ length: count }, (_, index) => index);
export const median = (values) => values.toSorted((a, b) => a - b)[Math.floor(values.length / 2)];
export const scriptPath = (relative) => fileURLToPath(new URL(relative, import.meta.url));
export const nameOf = (path) => basename(path).replace(/\.git$/, '');

/** Git in one repository, untouched by the machine's configuration. */
export class Git {
  #objects;

  constructor(command, path) {
    Object.assign(this, { command, path });
  }

  /**
   * The milliseconds from the start of the process to its end, its status and its output. In a trial, new objects go to
   * a temporary folder.
   */
  run(args, { input, isTrial = false } = {}) {
    const env = {
      PATH: process.env.PATH,
      GIT_CONFIG_NOSYSTEM: '1',
      GIT_CONFIG_GLOBAL: '/dev/null',
      GIT_NO_LAZY_FETCH: '1',
    };
    if (isTrial) {
      this.#objects ??= this.lines(['rev-parse', '--path-format=absolute', '--git-path', 'objects'])[0];
      env.GIT_ALTERNATE_OBJECT_DIRECTORIES = this.#objects;
      env.GIT_OBJECT_DIRECTORY = mkdtempSync(join(tmpdir(), 'packgate-trial-'));
    }
    const start = performance.now();
    const result = spawnSync(this.command, args, { cwd: this.path, env, input, maxBuffer: 2 ** 30 });
    const milliseconds = performance.now() - start;
    if (isTrial) rmSync(env.GIT_OBJECT_DIRECTORY, { recursive: true });
    return { milliseconds, ...result };
  }

  /** The same for a command that must succeed. */
  timed(args, input, isTrial) {
    const result = this.run(args, { input, isTrial });
    if (result.status !== 0) throw new Error(`git ${args.join(' ')} failed: ${result.stderr}`);
    return result;
  }

  lines(...command) {
    return this.timed(...command)
      .stdout.toString()
      .split('\n')
      .slice(0, -1);
  }
}

/** Runs `use` with a server in a process of its own. The script must print its URL. */
export async function withServer(script, args, use) {
  const child = spawn(process.execPath, [scriptPath(script), ...args], { stdio: ['ignore', 'pipe', 'inherit'] });
  const exited = once(child, 'exit');
  const agent = new Agent({ keepAlive: true });
  try {
    const [output] = await Promise.race([once(child.stdout, 'data'), exited]);
    const url = /http:\/\/[^\s"]+\/graphql/.exec(output)?.[0];
    if (!url) throw new Error(`${script} did not start.`);
    const post = (body, accept = 'application/json') =>
      new Promise((resolve, reject) => {
        const headers = { 'content-type': 'application/json', accept };
        const outgoing = request(url, { method: 'POST', agent, headers }, resolve);
        // While a slow Git blocks this process, the server may close an idle connection unnoticed.
        outgoing
          .on('error', (error) => (outgoing.reusedSocket ? resolve(post(body, accept)) : reject(error)))
          .end(body);
      });
    return await use({
      url,
      post,
      ask: (query, variables) => ask(post, query, variables),
      memory: () => memoryOf(child),
      descriptors: () => (process.platform === 'linux' ? readdirSync(`/proc/${child.pid}/fd`).length : NaN),
    });
  } finally {
    agent.destroy();
    child.kill();
    await exited;
  }
}

/** Set by `--packgate`, to measure another build. */
export const packgateScript = () => process.env.BENCH_PACKGATE ?? scriptPath('../../dist/cli/main.js');

export function withPackgate(paths, use) {
  return withServer(packgateScript(), ['serve', ...paths, '--port', '0', '--log-level', 'warn'], use);
}

/** The time runs to the last byte. As with Git's output, parsing it is not counted. */
async function ask(post, query, variables) {
  const body = JSON.stringify({ query, variables });
  const chunks = [];
  const start = performance.now();
  const response = await post(body);
  await once(
    response.on('data', (chunk) => chunks.push(chunk)),
    'end',
  );
  const milliseconds = performance.now() - start;
  const { data, errors } = JSON.parse(Buffer.concat(chunks));
  if (errors) throw new Error(`The query failed: ${errors[0].message}`);
  return { milliseconds, data };
}

/** Resident megabytes, now and at most. Only Linux tells. */
function memoryOf({ pid }) {
  const status = process.platform === 'linux' ? readFileSync(`/proc/${pid}/status`, 'utf8') : '';
  const megabytes = (field) => Number(new RegExp(`${field}:\\s*(\\d+)`).exec(status)?.[1]) / 1024;
  return { now: megabytes('VmRSS'), peak: megabytes('VmHWM') };
}
