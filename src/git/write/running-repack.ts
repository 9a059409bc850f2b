import { listNames, statIfPresent } from '../files/files.js';
import type { Pack } from '../odb/pack/pack.js';
import { GitError } from '../runtime/errors.js';
import type { RepositoryView } from '../view/repository-view.js';
import { requireNoGitProcess } from './git-processes.js';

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
  requireNoGitProcess(
    packFolder,
    packFolder,
    (command, args) => command === 'repack' || (command === 'multi-pack-index' && !args.includes('verify')),
  );
}
