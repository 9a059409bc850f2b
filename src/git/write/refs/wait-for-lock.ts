import { setTimeout } from 'node:timers/promises';
import { FilePath } from '../../files/file-path.js';
import type { StagedFile } from '../files/staged-file.js';
import { lockedError, type Transaction } from '../files/transaction.js';
import type { Job } from '../job.js';

/** Git's settings for each kind of lock, and its defaults in milliseconds. */
const TIMEOUTS = {
  ref: ['core.filesreflocktimeout', 100],
  packed: ['core.packedrefstimeout', 1000],
  tables: ['reftable.locktimeout', 100],
} as const;

/** Also for "for ever", and for a lock of this process, whose holder is known to be alive. */
const LONGEST_WAIT = 10_000;
const LONGEST_PAUSE = 16;

const heldHere = new Map<string, StagedFile>();

/** Takes the lock on `target`, as a file that can be published in its place. */
export async function waitForLock(
  { view, pacer }: Job,
  transaction: Transaction,
  target: FilePath,
  kind: keyof typeof TIMEOUTS,
): Promise<StagedFile> {
  const path = lockOf(target);
  const [key, fallback] = TIMEOUTS[kind];
  const configured = view.config.integer(key) ?? fallback;
  const start = performance.now();
  for (let pause = 1, othersSince = start; ; pause = Math.min(2 * pause, LONGEST_PAUSE)) {
    const lock = transaction.stageAt(path);
    if (lock) {
      heldHere.set(path.absolute, lock);
      transaction.onEnd(() => heldHere.get(path.absolute) === lock && heldHere.delete(path.absolute));
      return lock;
    }
    const now = performance.now();
    if (heldHere.get(path.absolute)?.isPublished === false) othersSince = now;
    else if (configured >= 0 && now - othersSince >= configured) throw lockedError(path);
    if (now - start >= LONGEST_WAIT) throw lockedError(path);
    // At random, so that writers who met once do not meet again.
    await setTimeout(pause * (0.5 + Math.random()));
    pacer.signal?.throwIfAborted();
  }
}

export function lockOf(target: FilePath): FilePath {
  return new FilePath(`${target.absolute}.lock`, `${target.label}.lock`);
}
