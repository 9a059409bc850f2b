import * as fs from 'node:fs';
import { basename, dirname, resolve } from 'node:path';
import { listNames, realPathIfPresent, statIfPresent } from '../files/files.js';
import type { Pack } from '../odb/pack/pack.js';
import { GitError, systemCode } from '../runtime/errors.js';
import type { RepositoryView } from '../view/repository-view.js';

const MINUTE = 60_000;

/** A pack that `git repack` has written, and has yet to give its name. */
const AWAITING_NAME = { name: /^\.tmp-\d+-pack-/, lifetime: 60 * MINUTE };
/** One that Git is writing, for a repack or a fetch. Packgate's own names are longer. */
const BEING_WRITTEN = { name: /^tmp_(?:pack|idx|rev|mtimes)_[A-Za-z0-9]{6}$/, lifetime: 10 * MINUTE };

/** Readers see such a pack, but it is about to be renamed, so nothing may be built on it. */
export function awaitsName({ baseName }: Pick<Pack, 'baseName'>): boolean {
  return AWAITING_NAME.name.test(baseName);
}

/**
 * `git repack` takes no lock, and ends by removing the packs that it saw at its start. Throws LOCKED if there is a sign
 * of one. A file that has not changed for long was left by a crash. With `orFetch`, a sign counts that a fetch gives too.
 */
export function requireNoRepack(view: RepositoryView, { orFetch = false } = {}): void {
  const { packFolder } = view.odb.local;
  const advice = 'Try again when it has finished.';
  const signs = orFetch ? [AWAITING_NAME, BEING_WRITTEN] : [AWAITING_NAME];
  for (const name of listNames(packFolder)) {
    const sign = signs.find((each) => each.name.test(name));
    if (!sign) continue;
    const path = packFolder.child(name);
    if (Date.now() - (statIfPresent(path)?.mtimeMs ?? Date.now()) > sign.lifetime) continue;
    throw new GitError('LOCKED', `${path.label} shows that Git is writing a pack. ${advice}`, { file: path.label });
  }
  const pid = findRepackProcess(view);
  if (pid === undefined) return;
  const file = packFolder.label;
  throw new GitError('LOCKED', `git repack is at work in ${file}, as process ${pid}. ${advice}`, { file });
}

/** While it counts and compresses, a repack has no file to show. Linux shows the process. */
function findRepackProcess({ layout, odb }: RepositoryView): string | undefined {
  if (process.platform !== 'linux') return undefined;
  const [gitFolder, packFolder] = [layout.commonFolder, odb.local.packFolder].map(realPathIfPresent);
  const isRepack = (pid: string): boolean => {
    if (!fs.readFileSync(`/proc/${pid}/comm`, 'latin1').startsWith('git')) return false;
    const args = fs.readFileSync(`/proc/${pid}/cmdline`, 'utf8').split('\0');
    const leadsTo = (target: string | undefined, path: string): boolean =>
      ifVisible(() => fs.realpathSync.native(resolve(fs.readlinkSync(`/proc/${pid}/cwd`), path)) === target) ?? false;
    // Its `pack-objects` is told where to write, however the repository was named.
    const output = args.find((arg) => /^\.tmp-\d+-pack$/.test(basename(arg)));
    if (output !== undefined) return leadsTo(packFolder, dirname(output));
    if (commandOf(args) !== 'repack') return false;
    const named = args.find((arg, index) => arg.startsWith('--git-dir=') || args[index - 1] === '--git-dir');
    return (named ? [named.replace(/^--git-dir=/, '')] : ['.', '.git']).some((path) => leadsTo(gitFolder, path));
  };
  return ifVisible(() => fs.readdirSync('/proc'))?.find(
    (name) => /^\d+$/.test(name) && ifVisible(() => isRepack(name)),
  );
}

/** `repack` for both `git -C app repack -ad` and `git-repack -ad`. */
function commandOf([program = '', ...args]: readonly string[]): string | undefined {
  const isValue = (index: number): boolean => /^(?:-[cC]|--git-dir|--work-tree)$/.test(args[index - 1] ?? '');
  return /^git-(.*)/.exec(basename(program))?.[1] ?? args.find((arg, index) => !arg.startsWith('-') && !isValue(index));
}

/** A process may end at any moment, and another user's is closed to view. */
function ifVisible<T>(look: () => T): T | undefined {
  try {
    return look();
  } catch (error) {
    if (systemCode(error) === undefined) throw error;
    return undefined;
  }
}
