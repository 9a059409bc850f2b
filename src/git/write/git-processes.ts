import * as fs from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import type { FilePath } from '../files/file-path.js';
import { ifPresent, realPathIfPresent } from '../files/files.js';
import { findLayout } from '../files/find-layout.js';
import { GitError, systemCode, valueOrFailure } from '../runtime/errors.js';

const PROCESSES = { absolute: '/proc', label: 'the list of processes' };

/** A process may end at any moment, and another user's is closed to view. */
const OUT_OF_SIGHT = new Set(['ESRCH', 'EACCES', 'EPERM']);

const TAKES_VALUE = /^(?:-[cC]|--git-dir|--work-tree|--namespace|--config-env|--attr-source)$/;

type Matcher = (command: string, args: readonly string[]) => boolean;

/**
 * Throws LOCKED, naming `file`, if a Git command that `matches` works on this pack folder's objects. Some commands decide
 * what to do long before they take a lock or have a file to show. Linux shows the process.
 */
export function requireNoGitProcess(packFolder: FilePath, { label: file }: FilePath, matches: Matcher): void {
  const target = process.platform === 'linux' ? realPathIfPresent(packFolder) : undefined;
  if (target === undefined) return;
  for (const pid of ifVisible(() => fs.readdirSync(PROCESSES.absolute)) ?? []) {
    const command = /^\d+$/.test(pid) ? ifVisible(() => commandAtWorkIn(target, pid, matches)) : undefined;
    if (command === undefined) continue;
    const message = `git ${command} is at work on ${file}, as process ${pid}. Try again when it has finished.`;
    throw new GitError('LOCKED', message, { file });
  }
}

function commandAtWorkIn(packFolder: string, pid: string, matches: Matcher): string | undefined {
  const read = (name: string): string[] => fs.readFileSync(`/proc/${pid}/${name}`, 'utf8').split('\0');
  if (!read('comm')[0]?.startsWith('git')) return undefined;
  const args = read('cmdline');
  // A repack's `pack-objects` is told where to write, however the repository was named.
  const output = args.find((arg) => /^\.tmp-\d+-pack$/.test(basename(arg)));
  const command = output === undefined ? commandOf(args) : 'repack';
  if (command === undefined || !matches(command, args)) return undefined;

  const cwd = fs.readlinkSync(`/proc/${pid}/cwd`);
  const leadsThere = (path: string): boolean => realPath(resolve(cwd, path)) === packFolder;
  if (output !== undefined) return leadsThere(dirname(output)) ? command : undefined;
  const variable = (name: string): string | undefined => valueAfter(`${name}=`, read('environ'));
  const objects =
    optionValue('--object-dir', args) ??
    variable('GIT_OBJECT_DIRECTORY') ??
    objectFolderOf(cwd, optionValue('--git-dir', args) ?? variable('GIT_DIR'));
  return objects !== undefined && leadsThere(`${objects}/pack`) ? command : undefined;
}

/** Git may have changed its folder since it was given a relative name, so the one that it is in counts next. */
function objectFolderOf(cwd: string, named: string | undefined): string | undefined {
  const folders = named === undefined ? [cwd] : [realPath(resolve(cwd, named)) ?? cwd, cwd];
  for (let folder = cwd; folder !== dirname(folder);) folders.push((folder = dirname(folder)));
  for (const folder of folders) {
    const layout = valueOrFailure(() => findLayout(folder));
    if (layout && !(layout instanceof GitError)) return layout.commonFolder.child('objects').absolute;
  }
  return undefined;
}

/** `repack` for both `git -C app repack -ad` and `git-repack -ad`. */
function commandOf([program = '', ...args]: readonly string[]): string | undefined {
  const isCommand = (arg: string, index: number): boolean =>
    !arg.startsWith('-') && !TAKES_VALUE.test(args[index - 1] ?? '');
  return /^git-(.*)/.exec(basename(program))?.[1] ?? args.find(isCommand);
}

function optionValue(option: string, args: readonly string[]): string | undefined {
  return valueAfter(`${option}=`, args) ?? args.find((_, index) => args[index - 1] === option);
}

function valueAfter(prefix: string, texts: readonly string[]): string | undefined {
  return texts.find((text) => text.startsWith(prefix))?.slice(prefix.length);
}

function realPath(path: string): string | undefined {
  return ifVisible(() => fs.realpathSync.native(path));
}

/** Any other failure, such as a lack of descriptors, must not pass for the absence of a process. */
function ifVisible<T>(look: () => T): T | undefined {
  return ifPresent(PROCESSES, () => {
    try {
      return look();
    } catch (error) {
      if (OUT_OF_SIGHT.has(systemCode(error) ?? '')) return undefined;
      throw error;
    }
  });
}
