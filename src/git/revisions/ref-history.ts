import type { ReflogEntry } from '../refs/ref-store.js';
import type { Oid } from '../hash/hash.js';
import type { Steps } from '../runtime/pacer.js';

/** `ref@{n}`, from the ref's log, newest first, and its value now. */
export function* valueStepsBack(log: Iterable<ReflogEntry>, current: Oid, steps: number): Steps<Oid | undefined> {
  let passed = 0;
  let last: ReflogEntry | undefined;
  for (last of log) {
    if (passed++ === steps) return steps === 0 ? current : nonNull(last.newOid);
    yield;
  }
  // The oldest entry also tells what the ref was before it.
  return last && passed === steps ? nonNull(last.oldOid) : undefined;
}

/** `ref@{date}`. For a time before the log begins, it is the oldest value that is known. */
export function* valueAtTime(log: Iterable<ReflogEntry>, current: Oid, time: number): Steps<Oid | undefined> {
  let newer: ReflogEntry | undefined;
  for (const entry of log) {
    const madeAt = entry.committer.time ?? 0;
    if (madeAt <= time) return newer || madeAt === time ? nonNull(entry.newOid) : current;
    newer = entry;
    yield;
  }
  return newer && (nonNull(newer.oldOid) ?? nonNull(newer.newOid));
}

function nonNull(oid: Oid): Oid | undefined {
  return /^0+$/.test(oid) ? undefined : oid;
}
