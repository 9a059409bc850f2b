// eslint-disable-next-line no-restricted-imports -- Hooks are the one thing that is run, and only when asked for.
import { spawn, type ChildProcessWithoutNullStreams } from 'node:child_process';
import { Socket } from 'node:net';
import { delimiter } from 'node:path';
import type { FilePath } from '../../files/file-path.js';
import { statIfPresent } from '../../files/files.js';
import { systemCode } from '../../runtime/errors.js';
import { encodeUtf8 } from '../../text/bytes.js';
import { quoteC } from '../../text/c-quote.js';
import { bestEffort } from '../../write/files/system.js';
import type { Writer } from '../writer.js';

const LONGEST_OUTPUT = 16 * 1024;

/** What a hook has left running in the background may keep its output open for ever. */
const WAIT_FOR_OUTPUT = 200;

export interface HookRun {
  readonly args: readonly string[];
  readonly input?: Buffer;
  readonly quarantine?: FilePath;
  readonly signal?: AbortSignal | undefined;
}

/** Runs a hook's file, with no shell. Undefined if it succeeded; otherwise how it ended and what it said. */
export async function runHook(writer: Writer, path: FilePath, run: HookRun): Promise<string | undefined> {
  const { gitFolder, commonFolder } = writer.view.layout;
  try {
    // Whoever owns a repository can write its hooks, and must not become root that way.
    const stats = process.geteuid?.() === 0 ? statIfPresent(commonFolder) : undefined;
    const owner = stats?.uid ? { uid: stats.uid, gid: stats.gid } : undefined;
    const env = environmentFor(writer, run.quarantine, owner !== undefined);
    // In a group of its own, so that a time limit ends its children too.
    const child = spawn(path.absolute, run.args, { cwd: gitFolder.absolute, env, detached: true, ...owner });
    return await outcomeOf(child, run, writer.hooks.timeout);
  } catch (error) {
    const code = systemCode(error);
    if (code === undefined) throw error;
    return `It could not be started: ${code}.`;
  }
}

/** The server's own settings, which hold its secrets, are left out. */
function environmentFor(
  { view, committer }: Writer,
  quarantine: FilePath | undefined,
  isOtherUser: boolean,
): NodeJS.ProcessEnv {
  const dropped = isOtherUser ? /^(?:PACKGATE_|GIT_|XDG_|HOME$|USER$|LOGNAME$)/ : /^(?:PACKGATE_|GIT_)/;
  const objects = view.odb.local.path.absolute;
  return {
    ...Object.fromEntries(Object.entries(process.env).filter(([name]) => !dropped.test(name))),
    GIT_DIR: '.',
    GIT_PUSH_OPTION_COUNT: '0',
    GIT_COMMITTER_NAME: committer.name,
    GIT_COMMITTER_EMAIL: committer.email,
    ...(quarantine && {
      GIT_QUARANTINE_PATH: quarantine.absolute,
      GIT_OBJECT_DIRECTORY: quarantine.absolute,
      GIT_ALTERNATE_OBJECT_DIRECTORIES: objects.includes(delimiter) ? alwaysQuoted(objects) : objects,
    }),
  };
}

function alwaysQuoted(path: string): string {
  const text = quoteC(encodeUtf8(path));
  return text.startsWith('"') ? text : `"${text}"`;
}

function outcomeOf(
  child: ChildProcessWithoutNullStreams,
  { input, signal }: HookRun,
  timeout: number,
): Promise<string | undefined> {
  return new Promise((resolve, reject) => {
    child.on('error', reject);
    const { pid } = child;
    if (pid === undefined) return;
    let output = Buffer.alloc(0);
    let isLate = false;
    const kill = (): void => void bestEffort(() => process.kill(-pid, 'SIGKILL'));
    const deadline = setTimeout(() => {
      isLate = true;
      kill();
    }, timeout * 1000);
    signal?.addEventListener('abort', kill);
    if (signal?.aborted) kill();
    for (const stream of [child.stdout, child.stderr]) {
      // The end is kept, since that is where a hook says why.
      stream.on('data', (chunk: Buffer) => (output = Buffer.concat([output, chunk]).subarray(-LONGEST_OUTPUT)));
    }
    // A hook need not read its input.
    child.stdin.on('error', () => undefined).end(input);

    child.once('exit', (status, killedBy) => {
      clearTimeout(deadline);
      signal?.removeEventListener('abort', kill);
      for (const stream of [child.stdout, child.stderr]) if (stream instanceof Socket) stream.unref();
      if (status === 0) {
        resolve(undefined);
        return;
      }
      const end = isLate ? `It was stopped after ${timeout} s` : `It ended with ${killedBy ?? `status ${status ?? 0}`}`;
      const report = (): void => {
        clearTimeout(grace);
        const words = output.toString().trim();
        resolve(words === '' ? `${end}.` : `${end}: ${words}`);
      };
      const grace = setTimeout(report, WAIT_FOR_OUTPUT);
      child.once('close', report);
    });
  });
}
