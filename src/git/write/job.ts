import type { RepositoryView } from '../view/repository-view.js';
import { FileVanishedError, GitError } from '../runtime/errors.js';
import type { Pacer } from '../runtime/pacer.js';

const MOST_ATTEMPTS = 3;

/** Is told that a phase of `total` steps begins, and returns what is told how many are done. */
export type Progress = (phase: string, total: number) => (done: number) => void;

/** One piece of maintenance on one repository. */
export interface Job {
  readonly view: RepositoryView;
  readonly pacer: Pacer;
  readonly progress?: Progress | undefined;
  /** Set by `withMaintenanceLocks`. */
  readonly holdsMaintenanceLocks?: boolean;
}

export function startPhase({ progress }: Job, phase: string, total: number): (done: number) => void {
  return progress?.(phase, total) ?? (() => undefined);
}

/**
 * Runs `work` on the packs as they are now. `git repack` takes no lock and may remove them at any step, in which
 * case the work starts again.
 */
export async function onCurrentPacks<T>({ view, pacer }: Job, work: () => Promise<T>): Promise<T> {
  for (let attempt = 1; ; attempt++) {
    pacer.signal?.throwIfAborted();
    view.odb.rescan({ checkPacks: true });
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof FileVanishedError)) throw error;
      if (attempt < MOST_ATTEMPTS) continue;
      const message = `${error.message} Another program keeps changing the packs: try again when it has finished.`;
      throw new GitError(error.code, message, error.details);
    }
  }
}

/** Under `preciousObjects` nothing may be removed. A value that is no boolean counts as set. */
export function hasPreciousObjects({ config }: RepositoryView): boolean {
  const key = 'extensions.preciousobjects';
  return config.boolean(key) ?? config.string(key) !== undefined;
}
