import * as fs from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import type { FilePath } from '../files/file-path.js';
import { ifPresent, realPathIfPresent } from '../files/files.js';
import { findLayout } from '../files/find-layout.js';
import { GitError, systemCode, valueOrFailure } from '../runtime/errors.js';
import type { Steps } from '../runtime/pacer.js';

const PROCESSES = { absolute: '/proc', label: 'the list of processes' };

/** A process may end at any moment, and another user's is closed to view. */
const OUT_OF_SIGHT = new Set(['ESRCH', 'EACCES', 'EPERM']);

/** Commands that take no lock, and that may run for days. */
export function onlyReads(command: string): boolean {
  return /^(?:cat-file|log|show|diff|blame|rev-list|upload-pack|daemon|fsmonitor--daemon|credential.*)$/.test(command);
}

const TAKES_VALUE = /^(?:-[cC]|--git-dir|--work-tree|--namespace|--config-env|--attr-source)$/;

type Matcher = (command: string, args: readonly string[]) => boolean;

/**
 * Throws LOCKED, naming `file`, if a Git command that `matches` works on this pack folder's objects. Some commands decide
 * what to do long before they take a lock or have a file to show. Linux shows the process.
 */
export function requireNoGitProcess(packFolder: FilePath, { label: file }: FilePath, matches: Matcher): void {
  const target = process.platform === 'linux' ? realPathIfPresent(packFolder) : undefined;
  if (target === undefined) return;
  for (const pid of processIds()) {
    const command = ifVisible(() => commandAtWorkIn(target, pid, matches));
    if (command === undefined) continue;
    const message = `git ${command} is at work on ${file}, as process ${pid}. Try again when it has finished.`;
    throw new GitError('LOCKED', message, { file });
  }
}

/** What the processes in sight could hold in a repository. Git neither touches its locks nor keeps them all open. */
export interface Holders {
  /** When the oldest Git command that may write here began. Infinite if there is none. */
  readonly writingSince: number;
  /** The real paths of the files in it that are open. */
  readonly openFiles: ReadonlySet<string>;
}

export function* findHolders(folders: readonly FilePath[], packFolder: FilePath): Steps<Holders> {
  const holders = { writingSince: Infinity, openFiles: new Set<string>() };
  const inside = folders.map((folder) => `${realPathIfPresent(folder) ?? folder.absolute}/`);
  const target = realPathIfPresent(packFolder);
  for (const pid of process.platform === 'linux' ? processIds() : []) {
    for (const fd of ifVisible(() => fs.readdirSync(`/proc/${pid}/fd`)) ?? []) {
      const path = ifVisible(() => fs.readlinkSync(`/proc/${pid}/fd/${fd}`));
      if (path !== undefined && inside.some((folder) => path.startsWith(folder))) holders.openFiles.add(path);
      yield;
    }
    const since = ifVisible(() => {
      const args = gitArguments(pid);
      return args && !onlyReads(commandOf(args) ?? '') && isAtWorkIn(target, pid, args) ? startOf(pid) : undefined;
    });
    holders.writingSince = Math.min(holders.writingSince, since ?? Infinity);
    yield;
  }
  return holders;
}

function processIds(): string[] {
  return ifVisible(() => fs.readdirSync(PROCESSES.absolute))?.filter((name) => /^\d+$/.test(name)) ?? [];
}

function readOf(pid: string, name: string): string[] {
  return fs.readFileSync(`/proc/${pid}/${name}`, 'utf8').split('\0');
}

function gitArguments(pid: string): string[] | undefined {
  return readOf(pid, 'comm')[0]?.startsWith('git') ? readOf(pid, 'cmdline') : undefined;
}

/** The 22nd field of `stat` counts hundredths of a second from boot, and `btime` is rounded down. See proc(5). */
function startOf(pid: string): number {
  const ticks = readOf(pid, 'stat')
    .join('')
    .replace(/^.*\) /s, '')
    .split(' ')[19];
  const boot = /^btime (\d+)/m.exec(fs.readFileSync('/proc/stat', 'utf8'))?.[1];
  return Number(boot) * 1000 + Number(ticks) * 10 || 0;
}

function commandAtWorkIn(packFolder: string, pid: string, matches: Matcher): string | undefined {
  const args = gitArguments(pid);
  if (!args) return undefined;
  // A repack's `pack-objects` is told where to write, however the repository was named.
  const output = args.find((arg) => /^\.tmp-\d+-pack$/.test(basename(arg)));
  const command = output === undefined ? commandOf(args) : 'repack';
  if (command === undefined || !matches(command, args)) return undefined;
  if (output === undefined) return isAtWorkIn(packFolder, pid, args) ? command : undefined;
  return realPath(resolve(fs.readlinkSync(`/proc/${pid}/cwd`), dirname(output))) === packFolder ? command : undefined;
}

function isAtWorkIn(packFolder: string | undefined, pid: string, args: readonly string[]): boolean {
  const cwd = fs.readlinkSync(`/proc/${pid}/cwd`);
  const variable = (name: string): string | undefined => valueAfter(`${name}=`, readOf(pid, 'environ'));
  const objects =
    optionValue('--object-dir', args) ??
    variable('GIT_OBJECT_DIRECTORY') ??
    objectFolderOf(cwd, optionValue('--git-dir', args) ?? variable('GIT_DIR'));
  return objects !== undefined && packFolder !== undefined && realPath(resolve(cwd, objects, 'pack')) === packFolder;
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
