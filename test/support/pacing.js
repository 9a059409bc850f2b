import { Pacer } from '../../src/git/runtime/pacer.js';

/** Runs `work` while `isDue`, and not the clock, says when it is time to take a turn. */
export async function withTurns(isDue, work) {
  const original = Pacer.prototype.isDue;
  Pacer.prototype.isDue = isDue;
  try {
    return await work();
  } finally {
    Pacer.prototype.isDue = original;
  }
}
